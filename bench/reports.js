// One report of 10,000 timers against one of 1,000, in each format: time and memory at most 12×.
//
//   node bench/reports.js [format ...] [--rounds 3] [--timers 1000]
//
// Each measurement has a process of its own. This one holds the receivers, on loopback.

import { execFile } from 'node:child_process';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer as createHttpServer } from 'node:http';
import { createServer } from 'node:net';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs, promisify } from 'node:util';
import { FORMATS } from './report-formats.js';

const MEASURE = fileURLToPath(new URL('measure-report.js', import.meta.url));
const GROWTH = 10;
const GOAL = 12;

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    rounds: { type: 'string', default: '3' },
    timers: { type: 'string', default: '1000' },
  },
});

const names = Object.keys(FORMATS);
const unknown = positionals.find((name) => !names.includes(name));
if (unknown) throw new Error(`There is no format "${unknown}". There are: ${names.join(', ')}`);

const sizes = [Number(values.timers), GROWTH * Number(values.timers)];
const tcp = createServer((socket) => socket.resume()).listen(0, '127.0.0.1');
const udp = createSocket('udp4').bind(0, '127.0.0.1');

let exportsReceived = 0;
const http = createHttpServer((request, response) => {
  exportsReceived++;
  request.resume().on('end', () => response.end());
}).listen(0, '127.0.0.1');

const receivers = [tcp, udp, http];
await Promise.all(receivers.map((receiver) => once(receiver, 'listening')));
const [tcpPort, udpPort, httpPort] = receivers.map((receiver) => receiver.address().port);

async function measure(format, timers) {
  const directory = mkdtempSync(join(tmpdir(), 'shardmeter-bench-'));
  const places = { directory, tcpPort, udpPort, httpPort };
  try {
    const args = ['--expose-gc', MEASURE, JSON.stringify({ format, timers, places })];
    return JSON.parse((await promisify(execFile)(process.execPath, args)).stdout);
  } finally {
    rmSync(directory, { recursive: true });
  }
}

function compare(rounds, figure, unit) {
  // The best round, since a neighbour on a shared core only ever adds time.
  const [few, many] = sizes.map((_, at) => Math.min(...rounds.map((round) => round[at][figure])));

  const cells = [few, many].map((value) => `${value.toFixed(1)} ${unit}`.padStart(11));
  const text = `${cells.join('')}${`${(many / few).toFixed(1)}×`.padStart(7)}`;
  return { text, met: many / few <= GOAL };
}

console.log(`Node ${process.version} on ${cpus().length} × ${cpus()[0].model}`);
console.log(
  `The best rounds for ${sizes.join(' and ')} timers, and their ratio (goal: at most ${GOAL}×).`,
);
console.log(`${''.padEnd(24)}${'time'.padStart(29)}${'memory allocated'.padStart(29)}`);

for (const format of positionals.length > 0 ? positionals : names) {
  const rounds = [];
  for (let round = 0; round < Number(values.rounds); round++) {
    rounds.push([await measure(format, sizes[0]), await measure(format, sizes[1])]);
  }

  // The SDK keeps a failed export to itself.
  if (format === 'opentelemetry' && exportsReceived === 0) throw new Error('No export arrived');

  const [time, memory] = [compare(rounds, 'millis', 'ms'), compare(rounds, 'megabytes', 'MB')];
  const verdict = time.met && memory.met ? 'met' : 'MISSED';
  console.log(`${format.padEnd(24)}${time.text}${memory.text}  ${verdict}`);
}

for (const receiver of receivers) receiver.close();
