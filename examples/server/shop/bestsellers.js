// The shop's fault, for the guide "Find what is slow": it blocks the event loop.

const PRODUCTS = 1000;
const BLOCKS_MILLIS = 300;

const sales = Array.from({ length: 50_000 }, (_, index) => index ** 2 % PRODUCTS);

/** It goes through all sales for each product, again and again, to be as slow on any machine. */
export function rankBestsellers() {
  const sold = new Map();
  for (let turn = 0, end = Date.now() + BLOCKS_MILLIS; Date.now() < end; turn++) {
    let count = 0;
    for (let sale = 0; sale < sales.length; sale++) if (sales[sale] === turn % PRODUCTS) count++;
    sold.set(turn % PRODUCTS, count);
  }
  return [...sold].sort(([, a], [, b]) => b - a).slice(0, 10);
}
