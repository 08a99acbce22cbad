// Two workers answer one request each. Prints how many requests each of their scrapes then has, and
// the median in milliseconds of 101 to 140, which the workers' threads have recorded between them.

import cluster from 'node:cluster';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { Worker } from 'node:worker_threads';
import { joinCluster } from 'shardmeter/cluster';
import { monitor } from 'shardmeter/monitor';

const view = joinCluster();

async function sampleAt(url, pattern) {
  const text = await (await fetch(`${url}/metrics`)).text();
  return Number(pattern.exec(text)?.[1]);
}

const countAt = (url) => sampleAt(url, /^http_server_requests_seconds_count\S*unmatched\S* (.*)/m);

function recordInThread(first, status) {
  const source = `
    const tags = { method: 'GET', route: '/known', status: ${status} };
    const timer = require('shardmeter').metrics.timer('http.server.requests', { tags });
    for (let step = 0; step < 10; step++) timer.update(${first} + step, 'ms');`;
  return once(new Worker(source, { eval: true }), 'exit');
}

if (cluster.isPrimary) {
  const workers = [cluster.fork(), cluster.fork()];
  const urls = await Promise.all(workers.map(async (worker) => (await once(worker, 'message'))[0]));
  for (const url of urls) await fetch(url);

  for (const url of urls) {
    // A busy process may publish too late for one scrape.
    let count = await countAt(url);
    for (let tries = 0; count < 2 && tries < 50; tries++) count = await countAt(url);
    console.log(`${count} ${1000 * (await sampleAt(url, /_quantile\S*known\S* (.*)/))}`);
  }
  for (const worker of workers) worker.kill();
} else {
  const server = createServer((request, response) => response.end());
  monitor(server, { cluster: view, percentiles: [0.5] });

  const first = 81 + 20 * cluster.worker.id;
  await Promise.all([recordInThread(first, 200), recordInThread(first + 10, 500)]);

  await once(server.listen({ host: '127.0.0.1', port: 0, exclusive: true }), 'listening');
  process.send(`http://127.0.0.1:${server.address().port}`);
}
