// Asks Linux whether the main thread waits for events. That wakes nobody, as a beat would.

import { openSync, readvSync } from 'node:fs';
import { isInspectorDenied } from '../../../engine/permission.js';

/** The kernel function that the thread sleeps in, which differs between versions. */
const EPOLL = ['ep_poll', 'do_epoll_wait'].map(
  (name) => new Int32Array(Uint8Array.from(Buffer.from(name)).buffer, 0, 1)[0],
);

const START_BYTES = Int32Array.BYTES_PER_ELEMENT;

/** Node closes its file when the thread ends. */
export class IdleProbe {
  readonly #file: number;
  readonly #start = new Int32Array(1);
  readonly #buffers = [this.#start];

  /** Undefined where there is no such file, or where the permission model is on. */
  static open(): IdleProbe | undefined {
    try {
      if (isInspectorDenied()) return undefined;
      return new IdleProbe(openSync(`/proc/self/task/${process.pid}/wchan`, 'r'));
    } catch {
      return undefined;
    }
  }

  private constructor(file: number) {
    this.#file = file;
  }

  isIdle(): boolean {
    // The first bytes tell the name, and spare a string at each look.
    const length = readvSync(this.#file, this.#buffers, 0);
    return length === START_BYTES && EPOLL.includes(this.#start[0]!);
  }
}
