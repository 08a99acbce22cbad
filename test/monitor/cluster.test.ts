import { expect, it } from 'vitest';
import { run } from '../support/processes';

it('serves the totals of a cluster from each of its processes', async () => {
  const { code, stdout, stderr } = await run(process.execPath, ['test/monitor/clustered.js']);
  expect([code, stderr]).toEqual([0, '']);
  expect(stdout).toBe('2\n2\n');
});
