const { hrtime } = process;

/** Monotonic nanoseconds. The origin is the system's, so every thread has the same one. */
export function systemTick(): number {
  const time = hrtime();
  return time[0] * 1e9 + time[1];
}

export interface Clock {
  /** Monotonic nanoseconds, from one origin for all threads. */
  getTick(): number;
  /** Milliseconds since the epoch. */
  getTime(): number;
}

export function isSystemClock(clock: Clock): boolean {
  return clock.getTick === systemTick;
}
