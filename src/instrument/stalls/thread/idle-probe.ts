// Asks Linux whether the main thread waits for events. That wakes nobody, as a beat would.
//
// `execSync` waits for events too, in a loop of its own. So the probe first learns the system call
// of the real loop: the one that it finds both before and after a beat that ended no stall.

import { openSync, readSync } from 'node:fs';
import { isInspectorDenied } from '../../../engine/permission.js';
import type { PulseMemory } from '../protocol.js';

/** The kernel function that the thread sleeps in, which differs between versions. */
const EPOLL = /^(ep_poll|do_epoll_wait)/;

/** The call's number, its descriptor, and the address of its events on the thread's stack. */
const CALL = /^\d+ \w+ \w+ /;

const BYTES = 64;

/** Node closes its files when the thread ends. */
export class IdleProbe {
  readonly #wchan = openSync(`/proc/self/task/${process.pid}/wchan`, 'r');
  readonly #syscall = openSync(`/proc/self/task/${process.pid}/syscall`, 'r');
  readonly #bytes = Buffer.alloc(BYTES);
  #idleCall: string | undefined;
  #seen: { call: string; lastBeat: number; stallCount: number } | undefined;

  /** Undefined where these files cannot be read, or where the permission model is on. */
  static open(): IdleProbe | undefined {
    try {
      return isInspectorDenied() ? undefined : new IdleProbe();
    } catch {
      return undefined;
    }
  }

  isIdle(memory: PulseMemory): boolean {
    const text = this.#read(this.#syscall);
    if (this.#idleCall !== undefined && text.startsWith(this.#idleCall)) return true;

    const [call] = CALL.exec(text) ?? [];
    if (call === undefined || !EPOLL.test(this.#read(this.#wchan))) return false;

    const { lastBeat, stallCount } = memory;
    const seen = this.#seen;
    if (seen?.call === call && seen.lastBeat < lastBeat && seen.stallCount === stallCount) {
      if (this.#isOutermost(call)) this.#idleCall = call;
    }
    this.#seen = { call, lastBeat, stallCount };
    return false;
  }

  /** The stack grows down, so a loop that runs within the real one has a lower address. */
  #isOutermost(call: string): boolean {
    const addressIn = (text: string): number => Number(text.split(' ')[2]);
    return this.#idleCall === undefined || addressIn(call) > addressIn(this.#idleCall);
  }

  /** Empty if the process may no longer read it, as after `setuid`. */
  #read(file: number): string {
    try {
      return this.#bytes.toString('latin1', 0, readSync(file, this.#bytes, 0, BYTES, 0));
    } catch {
      return '';
    }
  }
}
