import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { addJobs, eventually, newGroup, removeWhileInUse, startCluster } from './harness';

const STALENESS = 'shardmeter_cluster_staleness_seconds';
const stalenessIn = async (one) => (await one.scrape())[STALENESS];

/** Every write of a file fails as on a full disk, for as long as `isFull` is true. */
const fillDisk = () => {
  const fs = process.getBuiltinModule('node:fs');
  const { writeFileSync } = fs;
  globalThis.isFull = true;
  fs.writeFileSync = (path, bytes, options) => {
    writeFileSync(path, globalThis.isFull ? bytes.slice(0, 10) : bytes, options);
    if (globalThis.isFull && bytes.length > 10) {
      throw Object.assign(new Error('no space left on device'), { code: 'ENOSPC' });
    }
  };
};

describe('the staleness gauge', () => {
  it('shows in every process while one cannot write its file, and goes once it can', async () => {
    const { primary, workers } = await startCluster(1, { period: '5m', timeout: 100 });
    await workers[0].run(addJobs, 5);
    await eventually(() => primary.scrape()).toEqual({ jobs: 5 });

    await workers[0].run(fillDisk);
    await workers[0].run(addJobs, 100);
    expect(await stalenessIn(workers[0])).toBeGreaterThan(0);
    await eventually(() => stalenessIn(primary)).toBeGreaterThan(2);
    expect((await primary.scrape()).jobs).toBe(5);

    await workers[0].run(() => (globalThis.isFull = false));
    await eventually(() => primary.scrape()).toEqual({ jobs: 105 });
  });

  it('shows a stopped process to a snapshot that asks nobody, and not a dead one', async () => {
    const { start } = newGroup({ timeout: 100 });
    const [reader, stopped] = await Promise.all([start(), start()]);
    const staleness = () =>
      reader.run(({ view }) => view.snapshot().get('shardmeter.cluster.staleness.seconds')?.value);

    process.kill(stopped.pid, 'SIGSTOP');
    await eventually(staleness).toBeGreaterThan(2);
    await stopped.kill();
    expect(await staleness()).toBeUndefined();
  });

  it('shows a process that has never got a file written', async () => {
    const { start } = newGroup({ timeout: 100 });
    const full = `--import=data:text/javascript,${encodeURIComponent(`(${fillDisk})()`)}`;
    const [reader] = await Promise.all([start(), start({}, { flags: [full] })]);
    await eventually(() => stalenessIn(reader)).toBeGreaterThan(2);
  });

  it('shows a live process whose file is damaged before the reader has a copy', async () => {
    const { start, folder, fileOf } = newGroup({ period: '5m', timeout: 100 });
    const writer = await start();
    process.kill(writer.pid, 'SIGSTOP');
    writeFileSync(join(folder(), fileOf(writer)), 'damaged');

    const reader = await start();
    await eventually(() => stalenessIn(reader)).toBeGreaterThan(2);
  });
});

it('a scrape keeps its totals while deleted files have yet to be written again', async () => {
  const { start, folder } = newGroup({ period: '5m' });
  await (await start()).endBy(({ metrics }) => (metrics.counter('jobs').inc(100), process.exit()));
  const [reader, other] = [await start(), await start()];
  await other.run(addJobs, 5);
  expect(await reader.scrape()).toEqual({ jobs: 105 });

  process.kill(other.pid, 'SIGSTOP');
  await removeWhileInUse(folder());
  expect((await reader.scrape()).jobs).toBe(105);
});
