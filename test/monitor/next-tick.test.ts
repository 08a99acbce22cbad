// A full collection that finds no tick object makes V8 give up on the literal in `process.nextTick`,
// which is then several times slower for good. V8's own record of that function tells, with no timing.

import { expect, it } from 'vitest';
import { run } from '../support/processes';

const service = (setUp) => `
  const app = require('fastify')();
  ${setUp}
  app.get('/', async () => 'hello');

  (async () => {
    for (let round = 0; round < 3; round++) {
      for (let request = 0; request < 20; request++) await app.inject('/');
      await new Promise((resolve) => setTimeout(resolve, 1));
      for (let collection = 0; collection < 3; collection++) gc();
    }
    %DebugPrint(process.nextTick);
  })();`;

it.each([
  ['monitor', "require('shardmeter/monitor').monitor(app);"],
  ['the drop-in', "require('shardmeter/prom-client').collectDefaultMetrics();"],
])('nextTick stays fast through full collections, on Fastify with %s', async (_, setUp) => {
  const flags = ['--expose-gc', '--allow-natives-syntax'];
  const { stdout } = await run(process.execPath, [...flags, '-e', service(setUp)]);

  const states = stdout.match(/(?<=DefineKeyedOwnPropertyInLiteral )\w+/g);
  expect([...new Set(states)]).toEqual(['MONOMORPHIC']);
});
