// One process of the trial in group-faults.js. It does what its parent's messages say.

import fs from 'node:fs';
import { metrics } from 'shardmeter';
import { joinCluster } from 'shardmeter/cluster';
import { renderPrometheus } from 'shardmeter/prometheus';

const { directory, id, fullFlag } = JSON.parse(process.argv[2]);

// The disk is full while the flag exists: a write then gets its first bytes out, and fails.
const { writeFileSync } = fs;
fs.writeFileSync = (path, bytes, options) => {
  if (bytes.length <= 10 || !fs.existsSync(fullFlag)) return writeFileSync(path, bytes, options);

  writeFileSync(path, bytes.slice(0, 10), options);
  throw Object.assign(new Error('no space left on device'), { code: 'ENOSPC' });
};

// Each process counts under its own id, so that a scrape shows whose count is lost or doubled.
const work = metrics.counterFamily('work', ['by'], { monotonic: true }).with({ by: id });
const view = joinCluster({ group: 'trial', directory, period: 40, timeout: 60 });

const commands = {
  add: (count) => work.inc(count),
  scrape: async () => String(await renderPrometheus(view)),
  block: (millis) => void Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, millis),
  exit: () => process.exit(),
};

process.on('message', async ([command, argument]) => {
  process.send([await commands[command](argument)]);
});
process.on('disconnect', () => process.exit());
process.send([]);
