const { hrtime } = process;

/** Monotonic nanoseconds. The origin is the system's, so every thread has the same one. */
export function systemTick(): number {
  const time = hrtime();
  return time[0] * 1e9 + time[1];
}

/** The part of a clock that the engine reads. */
export interface TickSource {
  readonly getTick: () => number;
}

export function isSystemClock(clock: TickSource): boolean {
  return clock.getTick === systemTick;
}
