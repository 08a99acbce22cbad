// What a real Next.js cannot show. test/package/next.test.ts has the rest.

import { createServer } from 'node:http';
import { monitorNext } from 'shardmeter/monitor';
import { expect, it, onTestFinished, vi } from 'vitest';
import { serve, visit } from '../instrument/loopback';
import { expectRequests } from '../instrument/requests';
import { during, freshRegistry } from '../instrument/scrape';
import { captureWarnings } from '../support/checks';

const NOTES = Symbol.for('NextInternalRequestMeta');

/** Stands for `next start`, and leaves these notes on each request. */
async function startNext(notes) {
  const registry = freshRegistry();
  const url = await serve(
    createServer((request, response) => {
      request[NOTES] = notes;
      response.end();
    }),
  );
  vi.stubEnv('PORT', new URL(url).port);
  onTestFinished(() => vi.unstubAllEnvs());

  during(monitorNext({ registry, runtime: false }));
  return { registry, url };
}

it("leaves the process's other servers alone", async () => {
  const { registry, url } = await startNext({ invokePath: '/a/1', invokeOutput: '/a/[id]' });
  const other = await serve(createServer((_, response) => response.writeHead(418).end()));

  expect(await visit(other, '/', '/metrics')).toEqual([418, 418]);
  await visit(url, '/a/1');
  await expectRequests(registry, ['/a/[id]', 200, 1]);
});

it.each([undefined, { invokePath: '/a/1' }, { invokePath: '/a/1', invokeOutput: {} }])(
  'goes on counting, with one warning, if the notes have become %j',
  async (notes) => {
    const warnings = captureWarnings();
    const { registry, url } = await startNext(notes);

    expect(await visit(url, '/a/1', '/a/2', '/metrics')).toEqual([200, 200, 200]);
    await expectRequests(registry, ['(unknown)', 200, 2]);
    expect(await warnings()).toMatchObject([{ message: expect.stringMatching(/of next \d/) }]);
  },
);
