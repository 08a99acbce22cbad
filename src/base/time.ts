// The only module that touches the host's clocks and timers, which a test runner may have replaced
// with fakes, before or after this was imported.
//
// The system's time is real whatever is installed. Measurements and our own background work use it.
// The program's time follows a fake for as long as that is installed, so that a test can drive a
// reporter or a timeout. It goes on in real time once the fake is removed.

import { executionAsyncResource } from 'node:async_hooks';
import timers from 'node:timers';

export interface Clock {
  /** Monotonic nanoseconds, from one origin for all threads. */
  getTick(): number;
  /** Milliseconds since the epoch. */
  getTime(): number;
}

export type Cancel = () => void;

export interface TimerOptions {
  /** Whether the timer holds the process open, as one must that somebody awaits. */
  readonly ref?: boolean;
}

type Hrtime = () => [number, number];

/** Jest, vitest and sinon share one fake clock, which keeps what it replaced. The rest are spies. */
interface FakeMarks {
  readonly clock?: { readonly _hrtime?: Hrtime };
  readonly mock?: unknown;
  readonly isSinonProxy?: boolean;
}

function realHrtime(found: Hrtime & FakeMarks): Hrtime {
  if (found.clock?._hrtime) return realHrtime(found.clock._hrtime);
  if (!found.mock && !found.isSinonProxy) return found;

  // A spy leaves `bigint` alone, or is on Jest's copy of `process`, which the main context lacks.
  const vm = process.getBuiltinModule('node:vm');
  const bigint = vm.runInThisContext('process.hrtime.bigint') as () => bigint;
  return () => [0, Number(bigint())];
}

const hrtime = realHrtime(process.hrtime);

/** Monotonic nanoseconds. The origin is the system's, so every thread has the same one. */
export function systemTick(): number {
  const time = hrtime();
  return time[0] * 1e9 + time[1];
}

export function isSystemClock(clock: Clock): boolean {
  return clock.getTick === systemTick;
}

/** `systemTick` in milliseconds. */
export function systemMillis(): number {
  return systemTick() / 1e6;
}

let realDateNow: (() => number) | undefined;

/** The real milliseconds since the epoch, to compare with a file's or another process's. */
export function systemDate(): number {
  const { now } = Date;
  realDateNow ??= /^function now\(\) \{\s+\[native code\]/.test(String(now))
    ? now
    : (process.getBuiltinModule('node:vm').runInNewContext('Date.now') as () => number);
  return realDateNow();
}

/** Node's own `setTimeout` and `setImmediate` have a getter for their promise form. No fake has. */
function isNodesOwn(setTimer: object): boolean {
  const promisified = Symbol.for('nodejs.util.promisify.custom');
  return Object.getOwnPropertyDescriptor(setTimer, promisified)?.get !== undefined;
}

interface Scheduler {
  wait(millis: number, options: TimerOptions & { signal: AbortSignal }): Promise<void>;
  yield(): Promise<void>;
}

/** Test runners replace the functions of `node:timers` too, but not the scheduler's prototype. */
function realScheduler(): Scheduler {
  const { scheduler } = process.getBuiltinModule('node:timers/promises');
  const prototype = Object.getPrototypeOf(scheduler) as Partial<Scheduler>;
  if (!prototype.wait || !prototype.yield) return scheduler;

  return { wait: prototype.wait.bind(scheduler), yield: prototype.yield.bind(scheduler) };
}

/** Calls back once, after real time. */
export function after(
  millis: number,
  callback: () => void,
  { ref = false }: TimerOptions = {},
): Cancel {
  if (isNodesOwn(timers.setTimeout)) {
    const timer = timers.setTimeout(callback, millis);
    if (!ref) timer.unref();
    return () => void timer.close();
  }

  const cancellation = new AbortController();
  const { signal } = cancellation;
  realScheduler()
    .wait(millis, { ref, signal })
    .then(
      () => signal.aborted || callback(),
      () => undefined,
    );
  return () => cancellation.abort();
}

/** Calls back again and again, as `setInterval` does in real time. It never holds the process open. */
export function every(millis: number, callback: () => void): Cancel {
  const turn = (): void => {
    cancel = after(millis, turn);
    callback();
  };

  let cancel = after(millis, turn);
  return () => cancel();
}

/** Resolves after real time. It holds the process open unless `ref` is false. */
export function sleep(millis: number, { ref = true }: TimerOptions = {}): Promise<void> {
  return new Promise((resolve) => after(millis, resolve, { ref }));
}

/** Resolves once the event loop has seen to its I/O, as `setImmediate` does. */
export function nextTurn(): Promise<void> {
  if (!isNodesOwn(timers.setImmediate)) return realScheduler().yield();
  return new Promise((resolve) => timers.setImmediate(resolve));
}

/** Calls back when something else has woken the event loop. Undefined if that cannot be done. */
export function afterNextWaking(callback: () => void): Cancel | undefined {
  const { setImmediate: set, clearImmediate: clear } = timers;
  if (!isNodesOwn(set)) return undefined;

  const immediate = set(callback).unref();
  return () => clear(immediate);
}

/** Calls back when the running code has returned. Runners fake `nextTick` and `queueMicrotask`. */
export function defer(callback: () => void): void {
  void Promise.resolve().then(callback);
}

const keptTicks: object[] = [];

/**
 * Keeps one of Node's tick objects alive. A full collection that finds none drops their shape, and
 * on Node 20 `process.nextTick` is then several times slower for good. Reserving the shared memory
 * sets such a collection off, and it cost a Fastify server about 15% of its requests.
 */
export function keepNextTickFast(): void {
  const { clock, mock, isSinonProxy } = process.nextTick as FakeMarks;
  if (clock ?? mock ?? isSinonProxy) return;

  process.nextTick(() => keptTicks.push(executionAsyncResource()));
}

/** The program's milliseconds since the epoch, for a timestamp that it or its users will see. */
export function programDate(): number {
  return Date.now();
}

/** The program's `process.hrtime`, for a timer that a test is to be able to drive. */
export function programHrtime(since?: [number, number]): [number, number] {
  return process.hrtime(since);
}

const lastReading = { source: undefined as unknown, offset: 0, millis: 0, systemMillis: 0 };

/** The program's `performance.now()`, but with no jump when a fake comes or goes. */
export function programMillis(): number {
  const last = lastReading;
  const [now, systemNow] = [performance.now(), systemMillis()];
  if (performance.now !== last.source) {
    last.source = performance.now;
    // A whole number, so that the differences of a fake's whole readings stay exact.
    last.offset = Math.ceil(last.millis + (systemNow - last.systemMillis) - now);
  }

  last.systemMillis = systemNow;
  return (last.millis = now + last.offset);
}

/**
 * Calls back once, after the program's time. Real time ends the wait too if the fake has been
 * removed, or with `ref`, since whoever awaits that timer would otherwise hang.
 */
export function afterProgramTime(
  millis: number,
  callback: () => void,
  { ref = false }: TimerOptions = {},
): Cancel {
  const { setTimeout: set, clearTimeout: clear } = globalThis;
  if (isNodesOwn(set)) return after(millis, callback, { ref });

  const isInstalled = (): boolean => globalThis.setTimeout === set;
  let ended = false;

  const cancel = (): void => {
    if (ended) return;
    ended = true;
    cancelReal();
    if (isInstalled()) clear(timer);
  };
  const ring = (): void => {
    if (ended) return;
    cancel();
    callback();
  };
  const onRealTime = (): void => {
    if (ref || !isInstalled()) ring();
    else cancelReal = after(millis, onRealTime);
  };

  // In jsdom a timer is a number.
  const timer = set(ring, millis);
  (timer as Partial<NodeJS.Timeout>).unref?.();
  let cancelReal = after(millis, onRealTime, { ref });
  return cancel;
}

/** The global timers as they are at the time of the call, for handing to the program itself. */
export function programTimers(): Pick<typeof globalThis, 'setTimeout' | 'setInterval'> {
  return globalThis;
}
