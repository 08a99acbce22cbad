// The shop's fault, for the guide "Find what is slow": it blocks the event loop.

const PRODUCTS = 100;
const BLOCKS_MILLIS = 300;

const sales = Array.from({ length: 20_000 }, (_, index) => index ** 2 % PRODUCTS);

/** It goes through all the sales for each product. */
function rankBestsellers() {
  const sold = [];
  for (let product = 0; product < PRODUCTS; product++) {
    let count = 0;
    for (let sale = 0; sale < sales.length; sale++) if (sales[sale] === product) count++;
    sold.push({ product, count });
  }
  return sold.sort((a, b) => b.count - a.count).slice(0, 10);
}

/** It repeats its work, so as to be equally slow on any machine. */
export function bestsellers() {
  const end = Date.now() + BLOCKS_MILLIS;
  for (;;) {
    const ranking = rankBestsellers();
    if (Date.now() >= end) return ranking;
  }
}
