// What a report costs in each format: for 10,000 timers against 1,000, or with `--change` after a
// series or a name was added against after no change.
//
//   node bench/reports.js [format ...] [--rounds 3] [--timers 1000]
//   node bench/reports.js [format ...] --change [--series 20000]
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

const GROWTH = 10;

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    rounds: { type: 'string', default: '3' },
    timers: { type: 'string', default: '1000' },
    change: { type: 'boolean', default: false },
    series: { type: 'string', default: '20000' },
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

async function measure(script, task) {
  const directory = mkdtempSync(join(tmpdir(), 'shardmeter-bench-'));
  const places = { directory, tcpPort, udpPort, httpPort };
  try {
    const path = fileURLToPath(new URL(script, import.meta.url));
    const args = ['--expose-gc', path, JSON.stringify({ ...task, places })];
    const { stdout } = await promisify(execFile)(process.execPath, args);

    // The SDK keeps a failed export to itself.
    if (task.format === 'opentelemetry' && exportsReceived === 0) {
      throw new Error('No export arrived');
    }
    return JSON.parse(stdout);
  } finally {
    rmSync(directory, { recursive: true });
  }
}

/** Two figures and their ratio. */
function pair([first, second], unit) {
  const cells = [first, second].map((value) => `${value.toFixed(1)} ${unit}`.padStart(11));
  return `${cells.join('')}${`${(second / first).toFixed(1)}×`.padStart(7)}`;
}

function printRow(title, cells) {
  console.log(title.padEnd(24) + cells.map((cell) => cell.padStart(29)).join(''));
}

async function printGrowth(formats) {
  console.log(`The best rounds for ${sizes.join(' and ')} timers, and their ratio.`);
  printRow('', ['time', 'memory allocated']);

  for (const format of formats) {
    const rounds = sizes.map(() => []);
    for (let round = 0; round < Number(values.rounds); round++) {
      for (const [at, timers] of sizes.entries()) {
        rounds[at].push(await measure('measure-report.js', { format, timers }));
      }
    }

    // The best round, since a neighbour on a shared core only ever adds time.
    const best = (figure) => rounds.map((all) => Math.min(...all.map((one) => one[figure])));
    printRow(format, [pair(best('millis'), 'ms'), pair(best('megabytes'), 'MB')]);
  }
}

async function printChange(formats) {
  const series = Number(values.series);
  console.log(
    `${series} counters: the best report after no change and after one, and their ratio.`,
  );
  printRow('', ['one name, a series added', 'ten a name, a name added']);

  for (const format of formats) {
    const pairs = await measure('measure-change.js', { format, series });
    printRow(
      format,
      pairs.map((millis) => pair(millis, 'ms')),
    );
  }
}

console.log(`Node ${process.version} on ${cpus().length} × ${cpus()[0].model}`);
await (values.change ? printChange : printGrowth)(positionals.length > 0 ? positionals : names);

for (const receiver of receivers) receiver.close();
