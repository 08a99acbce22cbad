// Two workers answer one request each. Prints how many requests each of their scrapes then has.

import cluster from 'node:cluster';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { joinCluster } from 'shardmeter/cluster';
import { monitor } from 'shardmeter/monitor';

const view = joinCluster();

async function countAt(url) {
  const text = await (await fetch(`${url}/metrics`)).text();
  return Number(/^http_server_requests_seconds_count\S* (\d+)$/m.exec(text)?.[1]);
}

if (cluster.isPrimary) {
  const workers = [cluster.fork(), cluster.fork()];
  const urls = await Promise.all(workers.map(async (worker) => (await once(worker, 'message'))[0]));
  for (const url of urls) await fetch(url);

  for (const url of urls) {
    // A busy process may publish too late for one scrape.
    let count = await countAt(url);
    for (let tries = 0; count < 2 && tries < 50; tries++) count = await countAt(url);
    console.log(String(count));
  }
  for (const worker of workers) worker.kill();
} else {
  const server = createServer((request, response) => response.end());
  monitor(server, { cluster: view });

  await once(server.listen({ host: '127.0.0.1', port: 0, exclusive: true }), 'listening');
  process.send(`http://127.0.0.1:${server.address().port}`);
}
