// What watchStalls costs a server: idle, and under wrk. A server with it and one without run at the
// same time on the same core, so whatever else the machine does slows both alike. They are not stopped
// in turns, as in bench/http, since each stop would look like the start of a stall.
//
//   node bench/stalls.js [--rounds 6] [--seconds 3] [--only idle|loaded]

import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { setTimeout } from 'node:timers/promises';
import { parseArgs, promisify } from 'node:util';
import { watchStalls } from 'shardmeter/inspect';

const { values: flags } = parseArgs({
  options: {
    rounds: { type: 'string', default: '6' },
    seconds: { type: 'string', default: '3' },
    only: { type: 'string' },
    serve: { type: 'string' },
  },
});

/** V8 collects an idle process's heap once, about eight seconds after its start. */
const SETTLING_MILLIS = 12_000;
const IDLE_MILLIS = 15_000;

function serve(isWatched) {
  if (isWatched) watchStalls();

  const server = createServer((_, response) => response.end('Hello, world\n'));
  server.listen(0, '127.0.0.1', () => process.send(server.address().port));
  process.on('disconnect', () => process.exit());
  process.on('message', () => {
    const { user, system } = process.cpuUsage();
    process.send((user + system) / 1e6);
  });
}

async function startServer(kind) {
  const command = ['-c', '0', process.execPath, import.meta.filename, `--serve=${kind}`];
  const child = spawn('taskset', command, { stdio: ['ignore', 'inherit', 'inherit', 'ipc'] });
  const answer = async () => (await once(child, 'message'))[0];
  const port = await answer();

  /** What `work` gives, and the CPU seconds that all of the server's threads took meanwhile. */
  async function during(work) {
    const cpuSeconds = () => (child.send('cpu'), answer());
    const before = await cpuSeconds();
    return [await work(), (await cpuSeconds()) - before];
  }
  return { port, during, end: () => child.disconnect() };
}

/** Gives the figures of the server without and of the one with. */
async function compare(measure) {
  const servers = await Promise.all(['bare', 'watched'].map(startServer));
  const figures = await Promise.all(servers.map(measure));
  for (const server of servers) server.end();
  return figures;
}

async function idleShare({ during }) {
  await setTimeout(SETTLING_MILLIS);
  const [, cpuSeconds] = await during(() => setTimeout(IDLE_MILLIS));
  return cpuSeconds / (IDLE_MILLIS / 1000);
}

async function requestsPerCpuSecond({ port, during }) {
  async function load(seconds) {
    const wrk = ['-c', '1', 'wrk', '-t1', '-c32', `-d${seconds}s`, `http://127.0.0.1:${port}/`];
    const { stdout } = await promisify(execFile)('taskset', wrk);
    return Number(/(\d+) requests in/.exec(stdout)[1]);
  }

  await load(2);
  const [requests, cpuSeconds] = await during(() => load(flags.seconds));
  return requests / cpuSeconds;
}

const mean = (numbers) => numbers.reduce((sum, number) => sum + number) / numbers.length;
const percent = (share) => `${(100 * share).toFixed(2)}%`;

async function main() {
  if (flags.only !== 'loaded') {
    const [bare, watched] = await compare(idleShare);
    console.log(`Idle: ${percent(watched)} of a core, and ${percent(bare)} without`);
  }
  if (flags.only === 'idle') return;

  const costs = [];
  for (let round = 0; round < Number(flags.rounds); round++) {
    const [bare, watched] = await compare(requestsPerCpuSecond);
    costs.push(1 - watched / bare);
  }

  const variance = mean(costs.map((cost) => (cost - mean(costs)) ** 2));
  const noise = 2 * Math.sqrt(variance / (costs.length - 1));
  console.log(`Loaded: ${percent(mean(costs))} ± ${percent(noise)} fewer requests a CPU second`);
}

if (flags.serve) serve(flags.serve === 'watched');
else await main();
