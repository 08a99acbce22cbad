// Starts real clusters of process.js, and drives their processes over loopback.

import { fork as forkProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFailed, onTestFinished, vi } from 'vitest';
import { PROJECT, temporaryFolder } from '../support/processes';

export const eventually = (read) => expect.poll(read, { timeout: 40_000, interval: 20 });

/** A process may put a file into it meanwhile, and then the removal has to start again. */
export const removeWhileInUse = (folder) =>
  vi.waitFor(() => rmSync(folder, { recursive: true, force: true }), { timeout: 10_000 });

function isAlive(pid) {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}

async function get(port, path) {
  const response = await fetch(`http://127.0.0.1:${port}${path}`);
  expect(response.status).toBe(200);
  return response;
}

/** The samples of a Prometheus scrape by name and labels, and the pid that answered. */
export async function scrape(port) {
  const response = await get(port, '/metrics?format=text');
  const lines = (await response.text()).split('\n').filter((line) => /^\w/.test(line));
  const samples = lines.map((line) => /^(.*) (\S+)$/.exec(line).slice(1));
  expect(new Set(samples.map(([name]) => name)).size).toBe(samples.length);

  const values = Object.fromEntries(samples.map(([name, value]) => [name, Number(value)]));
  return Object.defineProperty(values, 'pid', { value: Number(response.headers.get('pid')) });
}

function handleOf({ pid, port, id = undefined, sharedPort = undefined }, directory) {
  /** Runs a function, which can use only its arguments, in the process. */
  const run = async (task, argument = undefined) => {
    const body = JSON.stringify([`(${task})`, argument]);
    const response = await fetch(`http://127.0.0.1:${port}/run`, { method: 'POST', body });
    const { value, error } = await response.json();
    if (error) throw new Error(error);
    return value;
  };
  const ended = () => eventually(() => isAlive(pid)).toBe(false);

  return {
    pid,
    id,
    sharedPort,
    run,
    ended,
    scrape: () => scrape(port),
    json: async () => (await get(port, '/metrics?format=json')).json(),

    /** Runs a function that ends the process. */
    async endBy(task) {
      await run(task).catch(() => {});
      await ended();
    },

    async kill() {
      process.kill(pid, 'SIGKILL');
      await ended();
    },

    /** Keeps its event loop from turning until the function that this gives is called. */
    async spin() {
      const flag = join(directory, `spin-${pid}`);
      const spinning = run((_, flag) => {
        const fs = process.getBuiltinModule('node:fs');
        fs.writeFileSync(`${flag}.on`, '');
        while (!fs.existsSync(`${flag}.off`));
      }, flag).catch(() => {});

      await eventually(() => existsSync(`${flag}.on`)).toBe(true);
      return () => (writeFileSync(`${flag}.off`, ''), spinning);
    },
  };
}

/** The files that processes have published, without their drafts. */
const filesIn = (folder) => readdirSync(folder).filter((name) => /^\d+-[\w-]+$/.test(name));

/** Ways to look at the cluster's own folder, which is in `directory`. */
function folderIn(directory) {
  const folders = () => readdirSync(directory).filter((name) => name.startsWith('shardmeter-'));
  const folder = () => join(directory, folders()[0]);
  const files = () => filesIn(folder());
  const fileOf = ({ pid }) => files().find((name) => name.startsWith(`${pid}-`));
  const folded = (one) => eventually(() => fileOf(one)).toBeUndefined();
  return { folders, folder, files, fileOf, folded };
}

/** Processes of one group, each forked by the test itself. All are killed when it ends. */
export function newGroup(common = {}) {
  const directory = temporaryFolder();

  const start = async (own = {}, { env = {}, flags = [], cwd = PROJECT } = {}) => {
    const options = { group: 'shop', directory, period: 50, timeout: '30s', ...common, ...own };
    const child = forkProcess('test/cluster/process.js', {
      cwd,
      env: { ...process.env, ...env, SETTINGS: JSON.stringify({ options }) },
      execArgv: ['--no-warnings', ...flags],
      stdio: ['ignore', 'pipe', 'inherit', 'ipc'],
    });
    const closed = once(child, 'close');
    onTestFinished(async () => {
      child.kill('SIGKILL');
      await closed;
    });

    const [line] = await once(child.stdout, 'data');
    return handleOf(JSON.parse(line), directory);
  };
  return { directory, start, ...folderIn(directory) };
}

/** The timeout is long by default, so that a slow machine does not make a scrape stale. */
export async function startCluster(size, options = {}, serialization = 'json') {
  const directory = temporaryFolder();
  const settings = {
    options: { directory, period: 50, timeout: '30s', ...options },
    serialization,
  };
  const child = spawn(process.execPath, ['--no-warnings', 'test/cluster/process.js'], {
    cwd: PROJECT,
    env: { ...process.env, SETTINGS: JSON.stringify(settings) },
    stdio: ['ignore', 'pipe', 'pipe'],
    detached: true,
  });

  let errors = '';
  child.stderr.on('data', (text) => (errors += text));
  onTestFailed(() => console.error(errors));

  // The pipes close when the last process of the group has gone.
  const closed = once(child, 'close');
  onTestFinished(async () => {
    if (isAlive(-child.pid)) process.kill(-child.pid, 'SIGKILL');
    await closed;
  });

  const [line] = await once(child.stdout, 'data');
  const primary = handleOf(JSON.parse(line), directory);
  const fork = async () => handleOf(await primary.run(({ fork }) => fork()), directory);
  const workers = await Promise.all(Array.from({ length: size }, fork));

  return { primary, workers, fork, closed, ...folderIn(directory) };
}

export const addJobs = ({ metrics }, n) => metrics.counter('jobs').inc(n);
