// A group goes through storms of kills, stops, blocked event loops, a full disk and a deleted folder.
// During a storm no total falls without the staleness gauge, and none exceeds what was recorded.
// After it, each total is back at the most that any surviving process has shown.

import assert from 'node:assert/strict';
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { seededRandom } from '../../bench/data.js';

const STORMS = 60 * process.argv[3];
const FAULTS_IN_STORM = 10;
const SIZE = 4;
const LONGEST_RECOVERY_MILLIS = 20_000;

const random = seededRandom(Number(process.argv[2]));
const pick = (choices) => choices[Math.floor(random() * choices.length)];

class Member {
  recorded = 0;
  /** The most that it has shown of each process's count. */
  shown = new Map();
  isStopped = false;
  /** Resolves when its event loop turns again. */
  blocked = undefined;
  /** It joined after a deletion, and so may know nothing of the stopped and blocked ones. */
  isNewcomer = false;

  constructor(settings) {
    this.id = settings.id;
    this.child = fork(new URL('group-member.js', import.meta.url), [JSON.stringify(settings)], {
      execArgv: ['--no-warnings'],
    });
    this.exited = once(this.child, 'exit');
  }

  get answers() {
    return !this.isStopped && !this.blocked;
  }

  async answer() {
    const ended = this.exited.then(() => assert.fail(`process ${this.id} ended by itself`));
    const [[value]] = await Promise.race([once(this.child, 'message'), ended]);
    return value;
  }

  ask(...message) {
    this.child.send(message);
    return this.answer();
  }
}

/** A group with a directory of its own, and all that is known to be true of it. */
class Trial {
  directory = mkdtempSync(join(tmpdir(), 'shardmeter-trial-'));
  fullFlag = join(this.directory, 'full');
  /** By id, the dead too. */
  everyone = [];
  live = [];
  /** The most that any scrape has shown of each count, less what was lost for good. */
  highest = new Map();
  wasDeleted = false;
  log = [];

  async start() {
    const { directory, fullFlag } = this;
    const member = new Member({ directory, fullFlag, id: this.everyone.length });
    member.isNewcomer = this.wasDeleted;
    this.everyone.push(member);
    this.live.push(member);
    await member.answer();
  }

  async end(member, signal) {
    this.live = this.live.filter((other) => other !== member);
    if (signal) member.child.kill(signal);
    else member.child.send(['exit']);
    await member.exited;
  }

  async scrape(member) {
    const text = await member.ask('scrape');
    const samples = text.matchAll(/^work_total\{by="(\d+)"\} (\d+)$/gm);
    const counts = new Map(Array.from(samples, ([, id, count]) => [Number(id), Number(count)]));
    const hasSign = text.includes('shardmeter_cluster_staleness_seconds');
    this.log.push(`scrape ${member.id}: ${[...counts].join(' ')}${hasSign ? ' (stale)' : ''}`);

    for (const [id, count] of counts) {
      assert.ok(count <= this.everyone[id].recorded, `the count of ${id} is too high`);
      member.shown.set(id, Math.max(count, member.shown.get(id) ?? 0));
      this.highest.set(id, Math.max(count, this.highest.get(id) ?? 0));
    }
    return { counts, hasSign };
  }

  async checkNoSilentFall(member) {
    const { counts, hasSign } = await this.scrape(member);
    if (hasSign) return;

    // A newcomer answers only for what it has shown itself.
    for (const [id, count] of member.isNewcomer ? member.shown : this.highest) {
      assert.ok((counts.get(id) ?? 0) >= count, `the count of ${id} fell without a sign`);
    }
  }

  /** A live process's own count, or the most that a live one has shown of a dead one's. */
  truthOf(member) {
    if (this.live.includes(member)) return member.recorded;
    return Math.max(...this.live.map(({ shown }) => shown.get(member.id) ?? 0));
  }

  async recover() {
    this.log.push('recover');
    rmSync(this.fullFlag, { force: true });
    for (const member of this.live) {
      member.child.kill('SIGCONT');
      member.isStopped = false;
      await member.blocked;
    }

    const deadline = Date.now() + LONGEST_RECOVERY_MILLIS;
    for (const member of this.live) {
      for (;;) {
        const { counts } = await this.scrape(member);
        const low = this.everyone.find((one) => (counts.get(one.id) ?? 0) < this.truthOf(one));
        if (!low) break;

        assert.ok(Date.now() < deadline, `the count of ${low.id} did not come back`);
        await setTimeout(50);
      }
    }

    for (const member of this.live) member.isNewcomer = false;
    this.highest = new Map(this.everyone.map((one) => [one.id, this.truthOf(one)]));
    this.wasDeleted = false;
    while (this.live.length < SIZE) await this.start();
  }

  async close() {
    for (const member of this.live) await this.end(member, 'SIGKILL');
    rmSync(this.directory, { recursive: true });
  }
}

/** Each is given a live process. At least two stay alive. */
const FAULTS = {
  kill: (trial, member) => trial.live.length > 2 && !member.blocked && trial.end(member, 'SIGKILL'),
  exit: (trial, member) => trial.live.length > 2 && member.answers && trial.end(member),
  join: (trial) => trial.live.length <= SIZE && trial.start(),

  stopOrContinue(_, member) {
    member.isStopped = !member.isStopped;
    member.child.kill(member.isStopped ? 'SIGSTOP' : 'SIGCONT');
  },

  block(_, member, share) {
    if (!member.answers) return;
    member.blocked = member.ask('block', 600 * share).then(() => (member.blocked = undefined));
  },

  fillOrFreeDisk({ fullFlag }, _, share) {
    if (share < 0.5) writeFileSync(fullFlag, '');
    else rmSync(fullFlag, { force: true });
  },

  deleteFolder(trial) {
    trial.wasDeleted = true;
    for (const name of readdirSync(trial.directory).filter((name) => name !== 'full')) {
      try {
        rmSync(join(trial.directory, name), { recursive: true, force: true });
      } catch (error) {
        // A process wrote into it meanwhile, which is a fault worth trying too.
        if (error.code !== 'ENOTEMPTY') throw error;
      }
    }
  },
};

async function storm(trial) {
  for (let step = 0; step < FAULTS_IN_STORM; step++) {
    const [fault, member, share] = [pick(Object.keys(FAULTS)), pick(trial.live), random()];
    const [worker, reader, count] = [random(), random(), Math.ceil(100 * random())];
    trial.log.push(`${fault} ${member.id} ${share.toFixed(2)}`);
    await FAULTS[fault](trial, member, share);

    const answering = trial.live.filter(({ answers }) => answers);
    if (answering.length === 0) continue;

    const chosen = (choice) => answering[Math.floor(choice * answering.length)];
    chosen(worker).recorded += count;
    await chosen(worker).ask('add', count);
    await trial.checkNoSilentFall(chosen(reader));
  }
  await trial.recover();
}

// The sign of a loss lasts half a minute and would excuse every later fall, so groups are short-lived.
const STORMS_IN_GROUP = 2;

let processes = 0;
for (let done = 0; done < STORMS; done += STORMS_IN_GROUP) {
  const trial = new Trial();
  try {
    await Promise.all(Array.from({ length: SIZE }, () => trial.start()));
    await trial.recover();
    for (let round = 0; round < STORMS_IN_GROUP; round++) await storm(trial);
  } catch (error) {
    console.error(trial.log.filter((line, at) => line !== trial.log[at - 1]).join('\n'));
    throw error;
  } finally {
    processes += trial.everyone.length;
    await trial.close();
  }
}
console.log(`${STORMS * FAULTS_IN_STORM} faults among ${processes} processes`);
