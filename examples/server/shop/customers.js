// Requests without end, at a rate that rises and falls so that the charts have something to show.
// They come from a worker, so that they go on arriving while the shop's event loop stands still.

import { setTimeout } from 'node:timers/promises';
import { isMainThread, Worker, workerData } from 'node:worker_threads';

const CUSTOMERS = 12;
const WAVE_MILLIS = 40_000;
const BESTSELLERS_MILLIS = 8000;

async function visit(path, method = 'GET') {
  try {
    const response = await fetch(workerData.url + path, { method });
    await response.arrayBuffer();
  } catch {
    // After a suspension the shop closes its idle connections, perhaps under a new request.
  }
}

async function browse() {
  for (;;) {
    const choice = Math.random();
    if (choice < 0.15) await visit('/orders', 'POST');
    else if (choice < 0.35) await visit('/search');
    else await visit(`/products/${Math.floor(Math.random() * 1000)}`);

    const wave = Math.sin((2 * Math.PI * performance.now()) / WAVE_MILLIS);
    await setTimeout(Math.random() * (160 + 90 * wave));
  }
}

export function sendCustomers(url) {
  new Worker(new URL(import.meta.url), { name: 'customers', workerData: { url } });
}

if (!isMainThread) {
  for (let customer = 0; customer < CUSTOMERS; customer++) browse();

  await setTimeout(1000);
  for (;;) await Promise.all([visit('/bestsellers'), setTimeout(BESTSELLERS_MILLIS)]);
}
