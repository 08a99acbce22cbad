// Starts the server, sends it requests, replaces a worker midway, and prints what was recorded.
// With --serve it stays up, and also runs a shop under load for the dashboard to show.
//
//   npm start -- [--seconds 6] [--serve] [--port 9464] [--admin-port 8081]
//                [--names shardmeter|prom-client|opentelemetry]

import { randomBytes } from 'node:crypto';
import { parseArgs } from 'node:util';
import { metrics } from 'shardmeter';
import { startRun } from 'shardmeter/harness';
import { startServer } from './server.js';
import { sendCustomers } from './shop/customers.js';
import { startShop } from './shop/shop.js';

const CLIENTS = 8;

const { values: flags } = parseArgs({
  options: {
    seconds: { type: 'string', default: '6' },
    serve: { type: 'boolean', default: false },
    port: { type: 'string' },
    'admin-port': { type: 'string' },
    names: { type: 'string' },
  },
});

const seconds = Number(flags.seconds);
if (!(seconds > 0 && seconds <= 600)) throw new Error('--seconds must be above 0 and at most 600');

const bodies = Array.from({ length: 16 }, (_, index) =>
  randomBytes(512 << (index % 7)).toString('hex'),
);
const { url, pool, close } = await startServer(Number(flags.port ?? (flags.serve ? 9464 : 0)));
let answered = 0;

async function sendRequests(millis) {
  const end = performance.now() + millis;
  const client = async () => {
    while (performance.now() < end) {
      // After a suspension the server closes its idle connections, perhaps under a new request.
      const request = { method: 'POST', body: bodies[answered % 16] };
      const response = await fetch(`${url}/work`, request).catch(() => undefined);
      if (!response) continue;
      if (!response.ok) throw new Error(await response.text());
      await response.json();
      answered++;
    }
  };
  await Promise.all(Array.from({ length: CLIENTS }, client));
}

console.log(`Sending requests to ${url} for ${seconds} s`);
const run = startRun();
await sendRequests(seconds * 500);

const [victim] = pool.threads;
console.log(`Terminating worker ${victim.threadId}. The pool replaces it, and its counts stay.`);
await victim.terminate();
await sendRequests(seconds * 500);

const measured = run.stop().toTable({ percentiles: [0.5, 0.99] });
console.log(`\n${measured}\n`);

const recorded = metrics.meter('work.done').getCount();
console.log(`The client counted ${answered} answers. The workers recorded ${recorded}.`);
if (recorded !== answered) process.exitCode = 1;

if (flags.serve) {
  // The shop has metrics of its own, so the counts above stay as they were printed.
  const adminPort = Number(flags['admin-port'] ?? (flags.port === '0' ? 0 : 8081));
  const shop = await startShop({ adminPort, names: flags.names });
  console.log(`Prometheus can scrape the shop at ${shop.url}/metrics`);
  console.log(`Serving ${url}/metrics until Ctrl-C\nThe dashboard is at ${shop.adminUrl}/`);
  sendCustomers(shop.url);
} else {
  await close();
}
