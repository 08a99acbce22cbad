import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { RegistrySnapshot } from 'shardmeter';
import { expect, it } from 'vitest';
import { run, temporaryFolder } from './support/processes';

it("the example server's workers record exactly what its client counts", async () => {
  const { code, stdout } = await run(process.execPath, ['examples/server/main.js', '--seconds=1']);

  expect(stdout).toMatch(
    /Terminating worker.*counted ([1-9]\d*) answers\. The workers recorded \1\./s,
  );
  expect(code).toBe(0);
});

it("the load test's report shows the server's stall in every request that it delayed", async () => {
  const out = temporaryFolder();
  const flags = ['--rate=200', '--seconds=1', `--out=${out}`];
  const { code, stdout } = await run(process.execPath, ['examples/load-test/main.js', ...flags]);
  expect([code, stdout]).toEqual([0, expect.stringMatching(/\nerrors +0 .*\nlatency +\d{3}/)]);

  // A generator that waited for each answer would have only one slow request for each worker.
  const snapshot = RegistrySnapshot.deserialize(readFileSync(join(out, 'run.shms')));
  const latencies = snapshot.get('latency').distribution.getValues();
  expect(latencies.filter((nanos) => nanos > 100e6).length).toBeGreaterThan(20);
  expect(readFileSync(join(out, 'run.html'), 'utf8')).toContain('latency');
});
