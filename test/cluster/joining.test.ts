import { mkdirSync, readdirSync, symlinkSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { MetricRegistry } from 'shardmeter';
import { joinCluster } from 'shardmeter/cluster';
import { renderPrometheus } from 'shardmeter/prometheus';
import { describe, expect, it } from 'vitest';
import { PROJECT, run, runScript, temporaryFolder } from '../support/processes';
import { addJobs, startCluster } from './harness';

const IMPORTS = `
  import cluster from 'node:cluster';
  import { once } from 'node:events';
  import { metrics } from 'shardmeter';
  import { joinCluster } from 'shardmeter/cluster';`;

/** Runs a program from a file, which a cluster needs, with a temporary directory of its own. */
async function runProgram(source, TMPDIR = temporaryFolder()) {
  const cwd = temporaryFolder();
  mkdirSync(join(cwd, 'node_modules'));
  symlinkSync(PROJECT, join(cwd, 'node_modules/shardmeter'));
  writeFileSync(join(cwd, 'main.mjs'), source);

  const { code, stdout, stderr } = await run(process.execPath, ['main.mjs'], {
    cwd,
    env: { TMPDIR },
  });
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  return stdout.trim();
}

describe('joinCluster', () => {
  it('shows the registry and writes nothing outside a cluster', async () => {
    const [registry, directory] = [new MetricRegistry(), temporaryFolder()];
    using view = joinCluster({ registry, directory, name: 'alone' });
    registry.counter('jobs').inc(3);

    expect(view.snapshot().get('jobs')).toMatchObject({ count: 3 });
    expect(await renderPrometheus(view)).toEqual(await renderPrometheus(registry));
    expect(readdirSync(directory)).toEqual([]);
  });

  it.each([
    [{ perod: 1 }, '"perod" is not an option'],
    [{ period: 0 }, 'period must be'],
    [{ period: '1h' }, 'period must be from 1 ms to 5 minutes'],
    [{ timeout: 'soon' }, 'timeout must be'],
    [{ registry: {} }, 'registry must be'],
    [{ name: '../up' }, 'name must be'],
    [{ group: '' }, 'group must be'],
    [{ group: 7 }, 'group must be'],
    [{ group: 'x'.repeat(257) }, 'group must be'],
    [{ directory: '' }, 'directory must be'],
    [{ inFlight: 'jobs' }, 'inFlight must be'],
  ])('refuses %j', (options, message) => {
    expect(() => joinCluster(options as never)).toThrow(message);
  });

  it('refuses a directory that is not there, a second registry, and a view as a registry', () => {
    const directory = temporaryFolder();
    const options = { directory, name: 'taken' };
    using view = joinCluster(options);

    expect(joinCluster(options)).toBe(view);
    expect(() => joinCluster({ ...options, registry: new MetricRegistry() })).toThrow('a name');
    expect(() => joinCluster({ ...options, directory: temporaryFolder() })).toThrow('already');
    expect(() => joinCluster({ directory, registry: view })).toThrow('registry must be');
    expect(() => joinCluster({ directory: join(directory, 'none') })).toThrow(
      expect.objectContaining({ code: 'SHARDMETER_IO' }),
    );
  });

  it('may come after the forks, holds nothing open, and leaves no file', async () => {
    const directory = temporaryFolder();
    const program = `${IMPORTS}
      metrics.counter('jobs').inc(5);
      if (cluster.isPrimary) {
        const exits = [1, 2].map(() => once(cluster.fork(), 'exit'));
        const view = joinCluster();
        process.on('exit', () => console.log(view.snapshot().get('jobs').count));
        await Promise.all(exits);
      } else {
        joinCluster();
        cluster.worker.disconnect();
      }`;
    expect(await runProgram(program, directory)).toBe('15');
    expect(readdirSync(directory)).toEqual([]);
  });

  it('says so if the primary has not loaded it', async () => {
    const program = `
      import cluster from 'node:cluster';
      if (cluster.isPrimary) cluster.fork();
      else {
        const { joinCluster } = await import('shardmeter/cluster');
        try { joinCluster(); } catch ({ code, message }) { console.log(code, message); }
        cluster.worker.disconnect();
      }`;
    expect(await runProgram(program)).toMatch(
      /^SHARDMETER_UNAVAILABLE .*primary must import.*group/,
    );
  });

  it("warns each of several instances in PM2's fork mode that it is alone", async () => {
    const program = `${IMPORTS} joinCluster();`;
    const warning = async (instances) =>
      (await runScript(program, { env: { pm_id: '0', instances } })).stderr;
    expect(await warning('2')).toContain('joinCluster({ group: ');
    expect(await warning('1')).toBe('');
  });

  it('counts a process once when its threads and a second copy of the package join too', async () => {
    const copy = JSON.stringify(join(PROJECT, 'dist/cjs/cluster.js'));
    const program = `${IMPORTS}
      import { createRequire } from 'node:module';
      import { isMainThread, Worker } from 'node:worker_threads';
      import { renderPrometheus } from 'shardmeter/prometheus';

      const view = joinCluster({ timeout: '30s' });
      createRequire(import.meta.url)(${copy}).joinCluster();
      metrics.counter('jobs').inc();

      if (!isMainThread) console.log(String(await renderPrometheus(view)).trim().split('\\n').at(-1));
      else if (cluster.isPrimary) {
        await once(cluster.fork(), 'exit');
        console.log(view.snapshot().get('jobs').count);
      } else {
        await once(new Worker(new URL(import.meta.url)), 'exit');
        cluster.worker.disconnect();
      }`;
    expect(await runProgram(program)).toBe('jobs 3\n3');
  });

  it('removes an old folder of a dead cluster, and no other', async () => {
    const directory = temporaryFolder();
    const deadPid = await runProgram('console.log(process.pid)');
    const folderOf = (pid, view) => `shardmeter-${pid}-${'0'.repeat(16)}-${view}`;
    const kept = [folderOf(process.pid, 'live'), folderOf(deadPid, 'recent'), 'shardmeter-other'];

    for (const name of [folderOf(deadPid, 'old'), ...kept]) {
      mkdirSync(join(directory, name), { mode: 0o700 });
      if (!name.endsWith('recent')) utimesSync(join(directory, name), 1, 1);
    }
    await runProgram(
      `${IMPORTS} joinCluster(); cluster.isPrimary ? cluster.fork() : cluster.worker.disconnect();`,
      directory,
    );
    expect(readdirSync(directory).sort()).toEqual(kept.sort());
  });

  it('keeps the totals of a process that leaves, and counts them once if it joins again', async () => {
    const { primary, workers } = await startCluster(1);
    await workers[0].run(({ metrics, view }) => {
      metrics.counter('jobs').inc(5);
      metrics.gauge('queue').setValue(1);
      view.leave();
      metrics.counter('jobs').inc(2);
    });
    expect(await workers[0].scrape()).toEqual({ jobs: 5 });

    await workers[0].run(({ joinCluster, options }) => void joinCluster(options));
    expect(await primary.scrape()).toEqual({ jobs: 7, queue: 1 });
  });

  it('keeps the views of two registries apart', async () => {
    const { primary, workers } = await startCluster(1);
    const second = ({ joinCluster, options, MetricRegistry }) => {
      const registry = new MetricRegistry();
      registry.counter('jobs').inc(100);
      return joinCluster({ ...options, registry, name: 'second' })
        .snapshot()
        .get('jobs').count;
    };
    await workers[0].run(addJobs, 1);

    expect([await primary.run(second), await workers[0].run(second)]).toEqual([100, 200]);
    expect(await primary.scrape()).toEqual({ jobs: 1 });
  });

  it('lets a gauge read the view that it is part of', async () => {
    const { primary, workers } = await startCluster(1);
    await primary.run(addJobs, 4);
    await primary.scrape();
    await workers[0].run(({ metrics, view }) => {
      let depth = 0;
      metrics.gauge('twice', () => {
        const count = depth++ ? 4 : view.snapshot().get('jobs').count;
        depth--;
        return 2 * count;
      });
    });
    expect(await primary.scrape()).toEqual({ jobs: 4, twice: 8 });
  });
});
