// A small service for the dashboard to show: routes, a database, a dependency, workers, health
// checks, and one route that stalls.

import { once } from 'node:events';
import express from 'express';
import { Piscina } from 'piscina';
import { metrics } from 'shardmeter';
import { startAdminServer } from 'shardmeter/admin';
import { instrumentPiscina } from 'shardmeter/executors';
import { HealthCheckRegistry, Result, StallCheck } from 'shardmeter/health';
import { monitor } from 'shardmeter/monitor';
import { bestsellers } from './bestsellers.js';
import { openDatabase } from './database.js';
import { startPayments } from './payments.js';

const LONGEST_QUEUE = 50;

export async function startShop({ adminPort, names }) {
  const healthChecks = new HealthCheckRegistry();
  const database = openDatabase(healthChecks);
  const payments = await startPayments();

  // These workers measure their own event loops, which atomics would stop between tasks.
  const filename = new URL('receipt-task.js', import.meta.url).href;
  const printers = new Piscina({ filename, minThreads: 2, maxThreads: 2, atomics: 'disabled' });
  instrumentPiscina(printers, { name: 'receipts' });

  healthChecks.register('event-loops', new StallCheck());
  healthChecks.register('receipts', () => {
    const message = `${printers.queueSize} queued, of at most ${LONGEST_QUEUE}`;
    return printers.queueSize > LONGEST_QUEUE ? Result.unhealthy(message) : Result.healthy(message);
  });

  const app = express();
  monitor(app, { names, clients: true, stalls: true });

  app.get('/products/:id', async (request, response) => {
    await database.query(12);
    const isSold = Number(request.params.id) < 980;
    response.status(isSold ? 200 : 404).json({ id: request.params.id });
  });
  app.get('/search', async (_, response) => {
    await database.query(25);
    response.status(Math.random() < 0.03 ? 503 : 200).json([]);
  });
  app.get('/bestsellers', function showBestsellers(_, response) {
    response.json(bestsellers());
  });
  app.post('/orders', async (_, response) => {
    await database.query(40);
    if (!(await payments.charge())) return response.sendStatus(502);

    const receiptBytes = await printers.run(1 + Math.floor(Math.random() * 12));
    metrics.meter('shop.orders', { description: 'Orders that were taken' }).mark();
    response.status(201).json({ receiptBytes });
  });

  const server = app.listen(0, '127.0.0.1');
  await once(server, 'listening');

  const options = { port: adminPort, serviceName: 'Example shop', healthChecks, thread: true };
  const admin = await startAdminServer(options);
  return { url: `http://127.0.0.1:${server.address().port}`, adminUrl: admin.url };
}
