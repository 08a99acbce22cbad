import { expect, it } from 'vitest';
import { run } from '../support/processes';

it('serves the totals and percentiles of a cluster from each of its processes', async () => {
  const { code, stdout, stderr } = await run(process.execPath, ['test/monitor/clustered.js']);
  expect([code, stderr]).toEqual([0, '']);

  const lines = stdout
    .trim()
    .split('\n')
    .map((line) => line.split(' ').map(Number));
  const median = expect.toSatisfy((millis) => Math.abs(millis / 120.5 - 1) <= 0.01);
  expect(lines).toEqual([
    [2, median],
    [2, median],
  ]);
});
