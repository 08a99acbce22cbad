import { expect, it, onTestFinished } from 'vitest';
import { compiled, tsc } from './compile.js';

const nest = compiled(['nest'], tsc('--experimentalDecorators', '--emitDecoratorMetadata'));

it("leaves NestJS's routes, guards and interceptors working, in every order", async () => {
  const app = await nest.start();
  onTestFinished(() => app.close());
  const url = await app.getUrl();

  expect(nest.paths).toHaveLength(3 + 4 * 24);
  for (const path of nest.paths) {
    const denied = await fetch(`${url}/${path}`);
    const allowed = await fetch(`${url}/${path}`, { headers: { 'x-key': 'secret' } });
    expect([path, denied.status, await allowed.text()]).toEqual([path, 403, 'BODY']);
  }

  const counts = [...nest.registry.getTimers().values()].map((timer) => timer.getCount());
  expect(counts).toEqual(Array(3 + 24).fill(1));
});
