// What 100,000 series add to one frame of `top`, and to one reading of the dashboard.
//
//   node bench/top/run.js [--kind counters | timers | routes] [--rounds 3] [--only pattern]
//
// A frame is the whole of `shardmeter top -n 1 -i 100ms`, in a terminal from util-linux's `script`.
// With `BENCH_BASELINE` that build is measured too, with its own command.

import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { get } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { json } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { BUILDS } from '../cluster/builds.js';

const SERIES = 100_000;
const PROJECT = fileURLToPath(new URL('../..', import.meta.url));
const PROCESS = fileURLToPath(new URL('process.js', import.meta.url));

const { values } = parseArgs({
  options: {
    kind: { type: 'string', default: 'counters' },
    rounds: { type: 'string', default: '3' },
    only: { type: 'string', default: '' },
  },
});

const TOP = '"$NODE" "$COMMAND" top -n 1 -i 100ms';
const inTerminal = (line) => ['script', ['-qec', `stty cols 120 rows 45; ${line}`, '/dev/null']];

function run([program, args], env) {
  execFileSync(program, args, { env, stdio: ['pipe', 'ignore', 'inherit'] });
}

const CASES = {
  'top in a terminal': ({ env }) => run(inTerminal(TOP), env),
  'top in a terminal, filtered': ({ env }) => run(inTerminal(`${TOP} -f resource77`), env),
  'top in a pipe, every series': ({ env }) => run(['sh', ['-c', TOP]], env),
  'the dashboard': async ({ url }) => {
    const [response] = await once(get(`${url}/?data=overview`, { agent: false }), 'response');
    await json(response);
  },
};

/** The least milliseconds of each case. */
async function measure(build, size) {
  const folder = build === 'shardmeter' ? PROJECT : process.env.BENCH_BASELINE;
  const directory = mkdtempSync(join(tmpdir(), 'top-'));
  const env = {
    ...process.env,
    ...{ SHARDMETER_SOCKET_DIR: directory, TERM: 'xterm', SHELL: '/bin/sh' },
    ...{ NODE: process.execPath, COMMAND: join(folder, 'dist/esm/cli.js') },
  };
  const child = spawn(process.execPath, [PROCESS, values.kind, size, build], {
    env,
    stdio: ['ignore', 'pipe', 'inherit'],
  });

  try {
    const [url] = await once(createInterface(child.stdout), 'line');
    const best = {};
    for (let round = 0; round < Number(values.rounds); round++) {
      for (const name of Object.keys(CASES).filter((one) => one.match(values.only))) {
        const started = performance.now();
        await CASES[name]({ env, url });
        best[name] = Math.min(best[name] ?? Infinity, performance.now() - started);
      }
    }
    return best;
  } finally {
    child.kill();
    rmSync(directory, { recursive: true, force: true });
  }
}

console.log(
  `Node ${process.version}. Milliseconds more for ${SERIES} ${values.kind} than for one.`,
);
const rows = {};
for (const build of BUILDS) {
  const [one, many] = [await measure(build, 1), await measure(build, SERIES)];
  for (const name of Object.keys(one)) {
    (rows[name] ??= {})[build] = Math.round(many[name] - one[name]);
  }
}
console.table(rows);
