// POST /work compresses and hashes the body in a worker. GET /metrics is for Prometheus.

import { once } from 'node:events';
import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { Piscina } from 'piscina';
import { metrics } from 'shardmeter';
import { instrumentPiscina } from 'shardmeter/executors';
import { CONTENT_TYPES, renderPrometheus } from 'shardmeter/prometheus';

const LARGEST_BODY = 2 ** 20;

const requests = metrics.timer('http.requests', {
  description: 'Time to answer POST /work',
  buckets: [0.001, 0.005, 0.025, 0.1, 0.5],
});

export async function startServer(port) {
  const filename = new URL('task.js', import.meta.url).href;
  const pool = new Piscina({ filename, minThreads: 2, maxThreads: 2 });
  instrumentPiscina(pool, { name: 'work' });

  async function answer(request, response) {
    if (request.url === '/metrics') {
      response.setHeader('Content-Type', CONTENT_TYPES.text);
      response.end(await renderPrometheus(metrics));
    } else if (request.url !== '/work' || request.method !== 'POST') {
      response.writeHead(404).end('Try POST /work or GET /metrics\n');
    } else if (!(Number(request.headers['content-length']) <= LARGEST_BODY)) {
      response.writeHead(413).end(`Send a Content-Length of at most ${LARGEST_BODY}\n`);
    } else {
      const result = await requests.time(async () => pool.run(await buffer(request)));
      response.setHeader('Content-Type', 'application/json');
      response.end(JSON.stringify(result));
    }
  }

  const server = createServer((request, response) => {
    answer(request, response).catch((error) => response.writeHead(500).end(`${error.message}\n`));
  });
  await once(server.listen(port, '127.0.0.1'), 'listening');

  return {
    url: `http://127.0.0.1:${server.address().port}`,
    pool,
    close: () => Promise.all([once(server.close(), 'close'), pool.destroy()]),
  };
}
