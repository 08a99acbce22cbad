// Timers that follow a manual clock, so that a test of a timeout or a schedule waits for nothing.

import { afterProgramTime, defer } from '../base/time.js';
import { NANOS_PER_MILLI } from '../base/units.js';
import type { Clock, ManualClock } from '../metrics/clock.js';

export interface Alarm {
  cancel(): void;
}

interface ManualAlarm {
  readonly due: number;
  readonly ring: () => void;
}

export class Alarms {
  readonly clock: Clock;
  readonly #manual: Set<ManualAlarm> | undefined;

  constructor(clock: Clock & Partial<ManualClock>) {
    this.clock = clock;
    this.#manual = clock.followers && new Set();
    clock.followers?.push(() => this.#ringDue());
  }

  /** The clock's tick in milliseconds. */
  now(): number {
    return this.clock.getTick() / NANOS_PER_MILLI;
  }

  set(millis: number, ring: () => void, { holdsProcess = false } = {}): Alarm {
    const manual = this.#manual;
    if (manual) {
      const alarm = { due: this.now() + millis, ring };
      manual.add(alarm);
      if (millis <= 0) defer(() => this.#ringDue());
      return { cancel: () => manual.delete(alarm) };
    }

    return { cancel: afterProgramTime(Math.max(0, millis), ring, { ref: holdsProcess }) };
  }

  #ringDue(): void {
    for (const alarm of [...this.#manual!]) {
      if (alarm.due <= this.now() && this.#manual!.delete(alarm)) alarm.ring();
    }
  }
}
