// A pretend service that the shop depends on. Its answers start at once, and are slow to end.

import { once } from 'node:events';
import { createServer } from 'node:http';

export async function startPayments() {
  const server = createServer((_, response) => {
    response.writeHead(Math.random() < 0.04 ? 503 : 200).flushHeaders();
    setTimeout(() => response.end('{}'), 150 + 100 * Math.random());
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');

  /** Whether the payment went through. */
  async function charge() {
    try {
      const response = await fetch(`http://127.0.0.1:${server.address().port}`, { method: 'POST' });
      await response.json();
      return response.ok;
    } catch {
      return false;
    }
  }
  return { charge };
}
