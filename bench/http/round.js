// One round: a server and a wrk for each case. The servers take turns of a twentieth of a second,
// and are stopped in between, so whatever else the machine does slows them all alike.

import { execFile, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

const TURN_MILLIS = 50;

/**
 * The first connections that close make V8 compile much of the server again. So the warm-up is
 * several loads, which leaves that work out of the measured one, as it is over in a live server.
 */
const WARM_UP_SECONDS = [0.25, 0.25, 1];

/** A wrk is interrupted when its load is over. This ends one that was left behind. */
const LONGEST_LOAD = '10m';

/** For the wrks to connect. */
const START_MILLIS = 100;

const IDLE_MILLIS = 12_000;

/**
 * What a server goes through before its first request. A full collection changes what V8 knows of
 * some objects for good, and whether there is one depends on the libraries that are loaded. An idle
 * process gets one after about eight seconds.
 */
export const STARTS = ['plain', 'collected', 'idle'];

const SERVER = fileURLToPath(new URL('server.js', import.meta.url));

/** Where Linux allows it, the servers keep to one core and the wrks to another. */
export const IS_PINNED = ['0', '1'].every(
  (core) => spawnSync('taskset', ['-c', core, 'true']).status === 0,
);

function onCore(core, command, args) {
  return IS_PINNED ? ['taskset', ['-c', `${core}`, command, ...args]] : [command, args];
}

/** A new process each round: one that V8 happened to compile well would colour them all. */
async function startServer(kind, name, start) {
  const stdio = ['ignore', 'inherit', 'inherit', 'ipc'];
  const args = ['--expose-gc', SERVER, kind, name, start];
  const child = spawn(...onCore(0, process.execPath, args), { stdio });
  const exited = once(child, 'exit');
  const died = exited.then(() => Promise.reject(new Error(`The server for ${name} has ended`)));
  const answer = async () => (await Promise.race([once(child, 'message'), died]))[0];

  return { name, child, exited, answer, port: await answer() };
}

function startLoad({ port }, connections) {
  const url = `http://127.0.0.1:${port}/users/7`;
  const args = ['-t1', `-c${connections}`, `-d${LONGEST_LOAD}`, '--timeout', '10s', url];
  return promisify(execFile)(...onCore(1, 'wrk', args));
}

async function endLoad(load) {
  load.child.kill('SIGINT');
  const { stdout } = await load;
  if (/Non-2xx|Socket errors/.test(stdout)) throw new Error(`Requests failed:\n${stdout}`);
  return Number(/(\d+) requests in/.exec(stdout)[1]);
}

/** Gives each server `seconds` in all. Returns how many requests each answered, and in what time. */
async function takeTurns(servers, seconds, connections) {
  for (const { child } of servers) child.kill('SIGSTOP');
  const loads = servers.map((server) => startLoad(server, connections));
  await setTimeout(START_MILLIS);

  const millis = servers.map(() => 0);
  for (let turn = 0; turn < (seconds * 1000) / TURN_MILLIS; turn++) {
    for (const [at, { child }] of servers.entries()) {
      const start = performance.now();
      child.kill('SIGCONT');
      await setTimeout(TURN_MILLIS);
      child.kill('SIGSTOP');
      millis[at] += performance.now() - start;
    }
  }

  const requests = await Promise.all(loads.map(endLoad));
  for (const { child } of servers) child.kill('SIGCONT');
  return requests.map((count, at) => ({ requests: count, millis: millis[at] }));
}

function ask({ child, answer }, question) {
  child.send(question);
  return answer();
}

async function checkRecorded(server, requests) {
  const recorded = await ask(server, 'count');
  if (recorded !== null && recorded < requests) {
    throw new Error(`${server.name} recorded ${recorded} of over ${requests} requests`);
  }
}

/** For each server, its requests in a second of its CPU time, and in a second of its turns. */
async function measure(servers, seconds, connections) {
  const cpuSeconds = () => Promise.all(servers.map((server) => ask(server, 'cpu')));

  for (const warmUp of WARM_UP_SECONDS) await takeTurns(servers, warmUp, connections);
  const before = await cpuSeconds();
  const results = await takeTurns(servers, seconds, connections);
  const after = await cpuSeconds();

  for (const [at, server] of servers.entries()) await checkRecorded(server, results[at].requests);
  return results.map(({ requests, millis }, at) => ({
    cpu: requests / (after[at] - before[at]),
    wall: (1000 * requests) / millis,
  }));
}

async function endServers(servers) {
  for (const { child } of servers) child.kill('SIGKILL');
  await Promise.all(servers.map(({ exited }) => exited));
}

/** By start, the rates of the named cases of one kind of server. */
export async function runRound(kind, names, { starts, seconds, connections }) {
  const running = [];
  async function startAll(start) {
    for (const name of names) running.push(await startServer(kind, name, start));
    return running.slice(-names.length);
  }

  try {
    // These servers wait while the other starts are measured.
    const idle = starts.includes('idle') ? await startAll('idle') : undefined;
    const idleUntil = performance.now() + IDLE_MILLIS;

    const rates = {};
    for (const start of STARTS.filter((one) => starts.includes(one))) {
      if (start === 'idle') await setTimeout(Math.max(0, idleUntil - performance.now()));

      const servers = start === 'idle' ? idle : await startAll(start);
      rates[start] = await measure(servers, seconds, connections);
      await endServers(servers);
    }
    return rates;
  } finally {
    await endServers(running);
  }
}
