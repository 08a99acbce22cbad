import fs from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { runScript, temporaryFolder } from '../support/processes';
import { addJobs, eventually, newGroup } from './harness';

const warningsOf = (one) => one.run(({ warnings }) => warnings);
const makeOld = (path) => fs.utimesSync(path, 1, 1);

const addJobsAndExit = ({ metrics }) => {
  metrics.counter('jobs').inc(5);
  process.exit();
};

/** Makes a process send itself a signal just before its next such call on such a file. */
const signalBefore = (_, [method, pattern, signal]) => {
  const fs = process.getBuiltinModule('node:fs');
  const original = fs[method];
  fs[method] = (path, ...rest) => {
    if (new RegExp(pattern).test(path)) {
      fs[method] = original;
      process.kill(process.pid, signal);
    }
    return original(path, ...rest);
  };
};

const stateOf = (pid) => /\) (\w) /.exec(fs.readFileSync(`/proc/${pid}/stat`, 'latin1'))[1];

describe('a group', () => {
  it('has the same totals in every process, and none of another group', async () => {
    const { start } = newGroup({ period: '5m' });
    const [a, b, other] = await Promise.all([start(), start(), start({ group: 'Shop' })]);
    await a.run(addJobs, 10);
    await b.run(addJobs, 1000);
    await other.run(addJobs, 7);

    expect([await a.scrape(), await b.scrape()]).toEqual([{ jobs: 1010 }, { jobs: 1010 }]);
    expect(await other.scrape()).toEqual({ jobs: 7 });
  });

  it('never shows a lower total, and keeps few files, as its oldest process is killed again and again', async () => {
    const { start, folder } = newGroup({ period: 10, timeout: 20 });
    const startWorking = async () => {
      const one = await start();
      await one.run(({ metrics }) => {
        let turn = 0;
        const family = metrics.counterFamily('passing', ['n'], { monotonic: true });
        metrics.counter('started').inc();
        setInterval(() => {
          metrics.counter('seconds', { monotonic: true }).inc(0.1);
          if (++turn % 20 === 0) family.remove({ n: 1 });
          family.with({ n: 1 }).inc();
        }, 2);
      });
      await eventually(async () => (await one.scrape()).seconds_total).toBeGreaterThan(0);
      return one;
    };
    const members = [await startWorking(), await startWorking(), await startWorking()];

    let last = {};
    for (let round = 0; round < 6; round++) {
      await members.shift().kill();
      let started = false;
      const starting = startWorking().finally(() => (started = true));

      for (let turn = 0; !started; turn++) {
        const values = await members[turn % 2].scrape();
        delete values.shardmeter_cluster_staleness_seconds;
        for (const name in last) expect(values[name], name).toBeGreaterThanOrEqual(last[name]);
        last = values;
      }
      members.push(await starting);
    }

    expect((await members[0].scrape()).started).toBe(9);
    expect(Object.keys(last)).toHaveLength(3);
    await eventually(() => fs.readdirSync(folder())).toHaveLength(members.length + 2);
    expect(await warningsOf(members[0])).toEqual([]);
  });

  const RETIRED_DRAFT = 'retired\\..*draft$';
  describe.each([
    ['begins to fold', 'writeFileSync', RETIRED_DRAFT],
    ['replaces the retired totals', 'renameSync', RETIRED_DRAFT],
    ['deletes the folded file', 'rmSync', '/\\d+-[\\w-]+$'],
  ])('whose leader, just before it %s,', (_, method, pattern) => {
    async function interrupt(signal) {
      const group = newGroup({ timeout: 100 });
      const leader = await group.start();
      const [first, second, watcher] = await Promise.all([1, 2, 3].map(() => group.start()));
      await leader.run(addJobs, 100);
      await leader.scrape();

      // No other may take over until the leader has got that far.
      await Promise.all([second, watcher].map((one) => one.run(({ view }) => view.leave())));
      await leader.run(signalBefore, [method, pattern, signal]);
      await first.endBy(addJobsAndExit);
      if (signal === 'SIGKILL') await leader.ended();
      else await eventually(() => stateOf(leader.pid)).toBe('T');

      await watcher.run(({ joinCluster, options }) => void joinCluster(options));
      await second.run(({ joinCluster, options }) => void joinCluster(options));
      await second.endBy(addJobsAndExit);
      await group.folded(first);
      await group.folded(second);
      return { ...group, leader, watcher };
    }

    it('is killed, counts everything once', async () => {
      const { leader, watcher, folded, folder } = await interrupt('SIGKILL');
      await folded(leader);
      expect(await watcher.scrape()).toEqual({ jobs: 110 });
      await eventually(() => fs.readdirSync(folder())).toHaveLength(3);
    });

    it('is stopped, goes on without it, and is not set back when it continues', async () => {
      const { leader, watcher, start } = await interrupt('SIGSTOP');
      expect((await watcher.scrape()).jobs).toBe(110);

      // Nobody is left who remembers the totals, and could write them again.
      await watcher.kill();
      process.kill(leader.pid, 'SIGCONT');
      expect(await leader.scrape()).toEqual({ jobs: 110 });
      expect(await warningsOf(leader)).toEqual([]);
      expect((await (await start()).scrape()).jobs).toBe(110);
    });
  });

  it('keeps its cap on the series of dead processes as the lead passes on', async () => {
    const { start, folder } = newGroup();
    const sizes = [];
    for (let round = 0; round < 5; round++) {
      const one = await start();
      sizes.push(fs.statSync(join(folder(), 'retired')).size);
      await one.endBy(({ metrics }) => {
        const family = metrics.counterFamily('hits', ['id'], { maxSeries: 4 });
        for (let n = 0; n < 3; n++) family.with({ id: `${process.pid}.${n}` }).inc();
        process.exit();
      });
    }

    const values = await (await start()).scrape();
    expect(Object.keys(values)).toHaveLength(5);
    expect(values['hits{id="(overflow)"}']).toBe(11);
    expect(sizes[4]).toBeLessThan(sizes[2] * 1.1);
  });

  it('takes a process for dead although another has been given its pid', async () => {
    const { start, folder, fileOf, files } = newGroup();
    const first = await start();
    await first.run(({ metrics }) => {
      metrics.counter('jobs').inc(5);
      metrics.gauge('queue').setValue(1);
    });
    await first.scrape();
    await first.kill();

    // A pid cannot be chosen, so the file is given that of a live process: the test's own.
    const name = fileOf(first);
    fs.renameSync(join(folder(), name), join(folder(), name.replace(/^\d+/, `${process.pid}`)));

    expect(await (await start()).scrape()).toEqual({ jobs: 5 });
    expect(files()).toHaveLength(1);
  });

  it('takes a killed process for dead before its parent has reaped it', async () => {
    const { start, directory } = newGroup();
    const parent = await start();
    const names = await parent.run(async ({ view }, directory) => {
      const { spawn } = process.getBuiltinModule('node:child_process');
      const source = `
        import { metrics } from 'shardmeter';
        import { joinCluster } from 'shardmeter/cluster';
        metrics.counter('jobs').inc();
        metrics.gauge('queue').setValue(1);
        joinCluster({ group: 'shop', directory: ${JSON.stringify(directory)} });
        console.log('joined');
        process.stdin.resume();`;
      const child = spawn(process.execPath, ['--input-type=module', '--eval', source]);
      await new Promise((resolve) => child.stdout.once('data', resolve));

      const before = view.snapshot().getNames();
      child.kill('SIGKILL');
      const { readFileSync } = process.getBuiltinModule('node:fs');
      while (!readFileSync(`/proc/${child.pid}/stat`, 'latin1').includes(') Z '));
      return [before, view.snapshot().getNames()];
    }, directory);
    expect(names).toEqual([['jobs', 'queue'], ['jobs']]);
  });
});

describe("a group's totals", () => {
  it('outlive its last process, but not by more than an hour', async () => {
    const { start, folder, folders } = newGroup();
    await (await start()).endBy(addJobsAndExit);
    const second = await start();
    expect(await second.scrape()).toEqual({ jobs: 5 });

    await second.kill();
    makeOld(folder());
    const newcomers = await Promise.all([start(), start()]);
    for (const one of newcomers) await one.run(addJobs, 1);
    expect(await newcomers[0].scrape()).toEqual({ jobs: 2 });
    expect(folders()).toHaveLength(1);
  });

  it('are removed by another group once expired, unless a process is only stopped', async () => {
    const { start, folders, directory } = newGroup();
    const [dead, stopped] = await Promise.all([
      start({ group: 'dead' }),
      start({ group: 'stopped' }),
    ]);
    await dead.kill();
    process.kill(stopped.pid, 'SIGSTOP');
    await eventually(() => stateOf(stopped.pid)).toBe('T');
    for (const name of folders()) makeOld(join(directory, name));

    await start();
    expect(folders().map((name) => name.split('-')[2])).toEqual(['shop', 'stopped']);
  });

  it('are not removed by a process that saw them expired before it was stopped', async () => {
    const { start, folder, folders } = newGroup();
    const remover = await start({ group: 'zoo' });
    await (await start()).endBy(addJobsAndExit);
    makeOld(folder());

    await remover.run(signalBefore, ['renameSync', 'group-shop-\\w+$', 'SIGSTOP']);
    const joining = remover.run(({ joinCluster, options }) => {
      joinCluster({ ...options, group: 'zoo', name: 'second' });
    });
    await eventually(() => stateOf(remover.pid)).toBe('T');

    await (await start()).endBy(addJobsAndExit);
    process.kill(remover.pid, 'SIGCONT');
    await joining;
    expect(await (await start()).scrape()).toEqual({ jobs: 5 });
    expect(folders()).toHaveLength(3);
  });
});

describe("a group's directory", () => {
  const joinAndPrint = (options) => `
    import { metrics } from 'shardmeter';
    import { joinCluster } from 'shardmeter/cluster';
    metrics.counter('jobs').inc();
    for (const options of ${JSON.stringify(options)}) {
      try {
        console.log(joinCluster(options).snapshot().get('jobs').count);
      } catch ({ code, message }) {
        console.log(code, message);
      }
    }`;

  it('stays inside the given one, whatever the name holds, and apart from every other', async () => {
    const directory = join(temporaryFolder(), 'inner');
    fs.mkdirSync(directory);
    const groups = ['../up', '..', '/', '\\', 'a\0b', 'a\nb', '\ud800', '\ud801', '😀'.repeat(128)];

    const { stdout } = await runScript(joinAndPrint(groups.map((group) => ({ group, directory }))));
    expect(stdout).toBe('1\n'.repeat(groups.length));
    expect(fs.readdirSync(dirname(directory))).toEqual(['inner']);
    expect(fs.readdirSync(directory)).toHaveLength(groups.length);
    for (const name of fs.readdirSync(directory)) {
      expect(fs.statSync(join(directory, name)).mode & 0o777).toBe(0o700);
    }
  });

  it('is the same for processes whose temporary directories differ', async () => {
    const group = basename(temporaryFolder()).replace('-', '_');
    onTestFinished(() => {
      for (const name of fs.readdirSync('/dev/shm').filter((name) => name.includes(group))) {
        fs.rmSync(join('/dev/shm', name), { recursive: true });
      }
    });

    const count = async () =>
      (await runScript(joinAndPrint([{ group }]), { env: { TMPDIR: temporaryFolder() } })).stdout;
    expect([await count(), await count()]).toEqual(['1\n', '2\n']);
  });

  it.each([
    ['open to others', (path) => fs.mkdirSync(path, { mode: 0o755 })],
    ['a link', (path) => fs.symlinkSync(temporaryFolder(), path)],
  ])('is refused, and left alone, if it is %s', async (_, replace) => {
    const { directory, folder } = newGroup();
    const program = joinAndPrint([{ group: 'shop', directory }]);
    await runScript(program);
    const path = folder();
    fs.rmSync(path, { recursive: true });
    replace(path);
    makeOld(path);

    expect((await runScript(program)).stdout).toMatch(/^SHARDMETER_IO .*only this user can open/);
    expect(fs.readdirSync(path)).toEqual([]);
  });

  it.each([
    ['user', `process.geteuid = () => 54321;`],
    [
      'pid namespace',
      `const fs = process.getBuiltinModule('node:fs'), { readlinkSync } = fs;
       fs.readlinkSync = (path) => (path.endsWith('/ns/pid') ? 'pid:[7]' : readlinkSync(path));`,
    ],
  ])('is another for another %s', async (_, pretend) => {
    const { directory, folders } = newGroup();
    const program = joinAndPrint([{ group: 'shop', directory }]);
    await runScript(program);

    expect((await runScript(pretend + program)).stdout).not.toBe('2\n');
    expect(folders()).toHaveLength(2);
  });

  it("gets a warning if systemd's PrivateTmp hides it", async () => {
    const directory = temporaryFolder();
    const mounts = [
      '29 1 8:1 / / rw - ext4 /dev/sda1 rw',
      `91 29 8:1 /tmp/systemd-private-0a1b-shop.service-Xy12/tmp ${directory} rw - ext4 /dev/sda1 rw`,
    ];
    const pretend = `
      const fs = process.getBuiltinModule('node:fs'), { readFileSync } = fs;
      fs.readFileSync = (path, ...rest) =>
        path === '/proc/self/mountinfo' ? ${JSON.stringify(mounts.join('\n'))} : readFileSync(path, ...rest);`;

    const warned = async (directory) =>
      (await runScript(pretend + joinAndPrint([{ group: 'shop', directory }]))).stderr;
    expect(await warned(directory)).toContain('PrivateTmp');
    expect(await warned(temporaryFolder())).toBe('');
  });
});
