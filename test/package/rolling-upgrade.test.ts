// Processes of the last release and of this build share one group. The release is built from its
// commit, with this project's node_modules, so the test needs a clone that has its history.

import { mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { eventually, newGroup, removeWhileInUse } from '../cluster/harness';
import { PROJECT, run } from '../support/processes';

const RELEASE_COMMIT = '7396fe7';

const release = mkdtempSync(join(tmpdir(), 'shardmeter-release-'));
afterAll(() => rmSync(release, { recursive: true }));

beforeAll(async () => {
  const succeed = async (command, args, cwd) =>
    expect(await run(command, args, { cwd, timeout: 300_000 })).toMatchObject({ code: 0 });

  await succeed('git', ['archive', '-o', join(release, 'all.tar'), RELEASE_COMMIT], PROJECT);
  await succeed('tar', ['xf', 'all.tar'], release);
  symlinkSync(join(PROJECT, 'node_modules'), join(release, 'node_modules'));

  // Its type declarations would take most of the time, and nothing here reads them.
  const script = join(release, 'scripts/build.js');
  writeFileSync(script, readFileSync(script, 'utf8').replace('await buildTypes();', ''));
  await succeed(process.execPath, [script], release);
});

const record = ({ metrics }, n) => {
  const hits = metrics.counterFamily('hits', ['id'], { monotonic: true });
  for (let id = 0; id < 3000; id++) hits.with({ id }).inc(n);
  for (let step = 0; step < n; step++) metrics.timer('wait').update(n, 'seconds');
  metrics.gauge('queue', () => n, { merge: 'sum' });
};

describe.each([
  ['the release', release, PROJECT],
  ['this build', PROJECT, release],
])('a group that %s leads', (_, leading, following) => {
  async function startBoth() {
    const group = newGroup();
    const startWith = async (cwd, n) => {
      const one = await group.start({}, { cwd });
      await one.run(record, n);
      return one;
    };

    const leader = await startWith(leading, 1);
    const follower = await startWith(following, 10);
    for (const [cwd, n] of [
      [leading, 100],
      [following, 1000],
    ]) {
      const dead = await startWith(cwd, n);
      await dead.endBy(() => process.exit());
      await group.folded(dead);
    }
    return { ...group, startWith, leader, follower };
  }

  const totals = (count, queue) => ({
    'hits_total{id="0"}': count,
    'hits_total{id="2999"}': count,
    wait_seconds_count: count,
    'wait_seconds{quantile="0.99"}': expect.closeTo(1000, -1.3),
    queue,
  });

  it('has the same totals in both, through removals and changes of leader', async () => {
    const { leader, follower, startWith, folded } = await startBoth();
    const scraped = await leader.scrape();
    expect(scraped).toMatchObject(totals(1111, 11));
    expect(await follower.scrape()).toEqual(scraped);

    await follower.run(({ metrics }) => metrics.counterFamily('hits', ['id']).remove({ id: 0 }));
    await leader.kill();
    await folded(leader);
    const next = await startWith(leading, 5);
    expect(await follower.scrape()).toMatchObject(totals(1116, 15));
    expect(await follower.run(({ warnings }) => warnings)).toEqual([]);

    await follower.kill();
    await folded(follower);
    expect(await next.scrape()).toMatchObject(totals(1116, 5));
    expect(await next.run(({ warnings }) => warnings)).toEqual([]);
  });

  it('counts everything once after its folder is deleted', async () => {
    const { leader, follower, folder } = await startBoth();
    await Promise.all([leader.scrape(), follower.scrape()]);
    await removeWhileInUse(folder());

    for (const one of [leader, follower]) {
      await eventually(() => one.scrape()).toMatchObject(totals(1111, 11));
    }
  });
});
