// Stalls of 150 ms at random times, half of them in an idle process and half amid other work. All are
// to be recorded once, each within 25 ms of its length, and 95% with the right function.

import assert from 'node:assert/strict';
import { watchStalls } from 'shardmeter/inspect';
import { seededRandom } from '../../bench/data.js';
import { covers, pause, spinner, warmUp } from '../support/stalling.js';

const [seed, scale] = process.argv.slice(2).map(Number);
const random = seededRandom(seed);
const count = Math.round(100 * scale);

const recorded = [];
const watch = watchStalls({ onStall: (stall) => recorded.push(stall) });
await warmUp(watch);

let isBusy = false;
const otherWork = spinner('otherWork');
function work() {
  otherWork(1);
  if (isBusy) setImmediate(work);
}

const caused = [];
for (let index = 0; index < count; index++) {
  if (index === Math.floor(count / 2)) {
    isBusy = true;
    work();
    await pause(200);
  }

  await pause(10 + (isBusy ? 100 : 300) * random());
  const name = `stall${index}`;
  caused.push({ name, middle: Date.now() + 75, millis: spinner(name)(150) });
}
isBusy = false;
await pause(500);

let [named, worstError] = [0, 0];
for (const { name, middle, millis } of caused) {
  const stalls = recorded.filter((stall) => covers(stall, middle));
  assert.equal(stalls.length, 1, `${name} was recorded ${stalls.length} times`);

  const [{ duration, stack }] = stalls;
  worstError = Math.max(worstError, Math.abs(duration - millis));
  if (stack[0]?.function === name) named++;
  else assert.deepEqual(stack, [], `${name} was blamed on another function`);
}

console.log(`${count} stalls: ${named} named, the worst length ${worstError.toFixed(1)} ms off`);
assert.ok(worstError <= 25 && named >= 0.95 * count);
