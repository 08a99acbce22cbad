// Requests without end, at a rate that rises and falls so that the charts have something to show.

import { setTimeout } from 'node:timers/promises';

const CUSTOMERS = 12;
const WAVE_MILLIS = 40_000;

function visit(url) {
  const choice = Math.random();
  if (choice < 0.15) return fetch(`${url}/orders`, { method: 'POST' });
  if (choice < 0.35) return fetch(`${url}/search`);
  return fetch(`${url}/products/${Math.floor(Math.random() * 1000)}`);
}

async function browse(url) {
  for (;;) {
    const response = await visit(url);
    await response.arrayBuffer();

    const wave = Math.sin((2 * Math.PI * performance.now()) / WAVE_MILLIS);
    await setTimeout(Math.random() * (160 + 90 * wave));
  }
}

export function sendCustomers(url) {
  return Promise.all(Array.from({ length: CUSTOMERS }, () => browse(url)));
}
