import { existsSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { addJobs, eventually, newGroup, removeWhileInUse, startCluster } from './harness';

const STALENESS = 'shardmeter_cluster_staleness_seconds';

const stop = (one) => process.kill(one.pid, 'SIGSTOP');
const resume = (one) => process.kill(one.pid, 'SIGCONT');

async function exitWith(group, jobs) {
  const one = await group.start();
  await one.run(addJobs, jobs);
  await one.endBy(() => process.exit());
  return one;
}

/** The leader has 1, another process 10, and a dead one had 1000. Only the leader has scraped. */
async function groupOf1011() {
  const group = newGroup({ timeout: '1s' });
  const leader = await group.start();
  const [other, dead] = await Promise.all([group.start(), exitWith(group, 1000)]);
  await Promise.all([leader.run(addJobs, 1), other.run(addJobs, 10), group.folded(dead)]);
  await eventually(() => leader.scrape()).toEqual({ jobs: 1011 });
  return { ...group, leader, other, path: group.folder() };
}

describe('a deleted folder', () => {
  it('lowers no total in a process that is scraped at once, for the first time', async () => {
    const { other, path } = await groupOf1011();
    await removeWhileInUse(path);
    expect((await other.scrape()).jobs).toBe(1011);
  });

  it('hides the totals, with a sign, until a blocked leader brings its own back', async () => {
    const { leader, other, path, start } = await groupOf1011();
    const unblock = await leader.spin();
    await removeWhileInUse(path);

    const names = (one) => one.run(({ view }) => view.snapshot().getNames());
    expect(await names(other)).toEqual(['shardmeter.cluster.staleness.seconds']);
    expect(await names(await start())).toEqual(['shardmeter.cluster.staleness.seconds']);

    await unblock();
    await eventually(() => other.scrape()).toEqual({ jobs: 1011 });
    await eventually(() => readdirSync(path)).toHaveLength(5);
  });

  it('keeps the totals of dead processes, though the leader is killed too', async () => {
    const { leader, other, path } = await groupOf1011();
    await other.scrape();
    stop(leader);
    await removeWhileInUse(path);
    await leader.kill();

    // Nobody can tell whether the copy of the leader's file was its last.
    expect(await other.scrape()).toEqual({ jobs: 1011, [STALENESS]: expect.any(Number) });
  });

  it('adds what newcomers have folded to what the old processes bring back, once', async () => {
    const group = await groupOf1011();
    const { leader, other, path } = group;
    [leader, other].forEach(stop);
    await removeWhileInUse(path);

    const newcomer = await group.start();
    await group.folded(await exitWith(group, 20_000));
    [leader, other].forEach(resume);

    for (const one of [leader, other, newcomer]) {
      await eventually(() => one.scrape()).toEqual({ jobs: 21_011 });
    }
  });

  it('takes the fullest copy of the retired totals, though an older one came first', async () => {
    const group = await groupOf1011();
    const { leader, other, path } = group;
    stop(other);
    await group.folded(await exitWith(group, 20_000));
    stop(leader);
    await removeWhileInUse(path);

    resume(other);
    await eventually(() => existsSync(join(path, 'retired'))).toBe(true);
    const last = await exitWith(group, 300_000);
    resume(leader);

    await group.folded(last);
    await eventually(() => other.scrape()).toEqual({ jobs: 321_011 });
  });

  it("keeps a cluster's retired totals while its primary is blocked", async () => {
    const { primary, workers, folder, folded } = await startCluster(2, { timeout: 100 });
    for (const worker of workers) await worker.run(addJobs, 5);
    await workers[0].endBy(() => process.exit());
    await folded(workers[0]);
    await eventually(() => workers[1].scrape()).toEqual({ jobs: 10 });

    await primary.spin();
    rmSync(join(folder(), 'retired'));
    expect((await workers[1].scrape()).jobs).toBe(10);
    expect(readdirSync(folder())).toContain('retired');
  });
});
