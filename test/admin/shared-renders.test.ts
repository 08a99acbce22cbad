import { once } from 'node:events';
import { createServer } from 'node:http';
import { gunzipSync } from 'node:zlib';
import { adminHandler } from 'shardmeter/admin';
import { expect, onTestFinished, test, vi } from 'vitest';
import { freshRegistry } from '../instrument/scrape';
import { ask, PATIENTLY } from '../support/admin';

const GAUGES = 200;

/** A render takes 200 ms in many slices, and each gauge says how many requests had come by then. */
async function startSlowServer() {
  const registry = freshRegistry();
  const seen = { requests: 0, readings: 0 };
  const word = new Int32Array(new SharedArrayBuffer(4));

  for (let id = 0; id < GAUGES; id++) {
    registry.gauge(`requests_${id}`, () => {
      seen.readings++;
      Atomics.wait(word, 0, 0, 1);
      return seen.requests;
    });
  }

  const admin = adminHandler({ registry });
  const server = createServer((request, response) => {
    response.setHeader('x-ordinal', ++seen.requests);
    admin(request, response);
  });
  onTestFinished(() => void server.close());
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return { seen, url: `http://127.0.0.1:${server.address().port}/metrics` };
}

test('a hundred clients share renders, and none gets one that is older than its request', async () => {
  const { seen, url } = await startSlowServer();
  const headers = { 'accept-encoding': 'gzip' };
  const crowd = () => Array.from({ length: 50 }, () => ask(`${url}?format=text`, { headers }));

  const early = crowd();
  await vi.waitUntil(() => seen.readings > 0, { ...PATIENTLY, interval: 1 });
  const answers = await Promise.all([...early, ...crowd()]);

  for (const { headers, body } of answers) {
    const values = String(gunzipSync(body)).match(/(?<=^requests_\d+ )\d+/gm);
    expect(values).toHaveLength(GAUGES);
    expect(Math.min(...values)).toBeGreaterThanOrEqual(Number(headers['x-ordinal']));
  }
  expect(seen.readings / GAUGES).toBeLessThan(10);
});

test('clients that ask for different formats each get their own', async () => {
  const { url } = await startSlowServer();
  const [json, pretty, text] = await Promise.all(
    ['', '?pretty', '?format=text'].map((query) => ask(url + query)),
  );

  expect(json.text).toMatch(/^\{"version"/);
  expect(pretty.text).toMatch(/^\{\n/);
  expect(text.text).toMatch(/^# HELP/);
});

test.each([
  ['stops when its last client leaves', 0],
  ['goes on for a client that stays', 1],
])('a render %s', async (_, staying) => {
  const { seen, url } = await startSlowServer();
  const leaving = new AbortController();
  const gone = ask(url, { signal: leaving.signal }).catch(() => {});
  const stayers = Array.from({ length: staying }, () => ask(url));

  await vi.waitUntil(() => seen.readings > 0, { ...PATIENTLY, interval: 1 });
  leaving.abort();
  await gone;
  for (const { status } of await Promise.all(stayers)) expect(status).toBe(200);

  // This one begins only when the one before it has ended, one way or the other.
  expect(Object.keys((await ask(url)).json().gauges)).toHaveLength(GAUGES);
  if (staying === 0) expect(seen.readings).toBeLessThan(2 * GAUGES);
});
