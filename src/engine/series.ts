import { quote, warnOnce } from '../base/errors.js';
import { systemTick } from '../base/time.js';
import type { Attachment } from './attachments.js';
import type { SeriesRef } from './catalog-entry.js';
import type { FastPath, Kernel, Recorder } from './kernel.js';
import {
  buildCell,
  type ResolvedDefinition,
  runsOnLease,
  seriesTime,
} from './resolved-definition.js';

/** In place of a time: the cell has just been brought up to date. */
const ADVANCED = -Infinity;

/** A series that can expire is marked as active this many times within its idle time. */
const SIGNS_OF_LIFE = 8;

export const MEMORY_FULL = 'the shared memory is full';

/** The engine holds attachments weakly. These are the strong references. */
const attached = new WeakMap<Series, Attachment>();

/** A bigint becomes the nearest number. Anything else stays as it is, for the caller to check. */
export function asNumber(value: number | bigint): number {
  return typeof value === 'bigint' ? Number(value) : value;
}

export function seriesIdOf(address: number, token: number): number {
  return (token & (2 ** 22 - 1)) * 2 ** 31 + address;
}

/** One thread's handle for writing to a series. No method throws, and a stale handle is harmless. */
export class Series implements SeriesRef {
  readonly resolved: ResolvedDefinition;
  address: number;
  token: number;

  /** The kernel's function for this kind of series. Loading it from the exports costs 4 ns. */
  readonly #record: Recorder;

  // The null cell has generation 0, so the kernel refuses the first record, which then binds a cell.
  #cell = 0;
  #generation = 1;

  constructor(resolved: ResolvedDefinition, { address, token }: SeriesRef) {
    this.resolved = resolved;
    this.address = address;
    this.token = token;
    this.#record = resolved.engine.kernel[resolved.recorder];
  }

  /** A number that no other series of the process has, for a very long time. The kernel reads it too. */
  get id(): number {
    return seriesIdOf(this.address, this.token);
  }

  get attachment(): Attachment | undefined {
    return this.resolved.engine.attachments.get(this.address, this.token);
  }

  attach(attachment: Attachment): void {
    attached.set(this, attachment);
    this.resolved.engine.attachments.set(this.address, this.token, attachment);
  }

  // The hot paths are spelled out one by one: V8 inlines a call into WebAssembly only where the call
  // site has one target. Each checks the type first, as the call would convert a string or run valueOf.
  // A time of Infinity says that the clock was not read. A bundler would make a name for it a variable.

  add(amount: number | bigint): void {
    const add = this.#record;
    if (typeof amount !== 'number' || !add(this.#cell, this.#generation, amount, Infinity)) {
      this.recordSlowly(amount);
    }
  }

  /** False if the value is not recorded, and needs `update`. */
  updateFast(fastPath: FastPath, value: number | bigint): boolean {
    return typeof value === 'number' && fastPath(this.#cell, this.#generation, value) === 1;
  }

  /** `now` is by the system's clock, or Infinity. */
  update(value: number | bigint, now = Infinity): void {
    const update = this.#record;
    if (typeof value !== 'number' || !update(this.#cell, this.#generation, value, now)) {
      this.recordSlowly(value);
    }
  }

  /** The caller has checked that the value is finite. */
  setNumber(value: number): void {
    const setNumber = this.#record;
    if (!setNumber(this.#cell, this.#generation, value, Infinity)) this.recordSlowly(value);
  }

  updateMany(values: Float64Array): void {
    const { engine } = this.resolved;

    for (let start = 0; start < values.length; start += engine.scratchLength) {
      const batch = values.subarray(start, start + engine.scratchLength);
      if (!this.beginWrite(batch.length)) continue;

      engine.putNumbers(batch);
      const refused = engine.kernel.updateMany(this.#cell, batch.length);
      engine.unpin();

      if (refused) {
        const example = batch.find((value) => !this.accepts(value));
        this.refuse(example, refused);
      }
    }
  }

  /** Sets this thread's gauge value, a number or a string. A transient one ends with the thread. */
  setGaugeValue(value: number | string, transient: boolean): void {
    const { engine } = this.resolved;
    const { kernel } = engine;
    if (!this.beginWrite(1)) return;

    kernel.setTransient(this.#cell, transient);
    const stored =
      typeof value === 'string'
        ? kernel.setText(this.#cell, engine.putText(value), true)
        : kernel.setNumber(this.#cell, this.#generation, value, ADVANCED);
    engine.unpin();

    if (!stored) this.drop(MEMORY_FULL);
  }

  /** The caller has checked that the value is finite. */
  accumulate(value: number): void {
    const accumulate = this.#record;
    if (!accumulate(this.#cell, this.#generation, value, Infinity)) this.recordSlowly(value);
  }

  /** Replaces this thread's exemplars. Without room the old ones stay. */
  setExemplars(text: string): void {
    const { engine } = this.resolved;
    if (!this.beginWrite(0)) return;

    engine.kernel.setText(this.#cell, engine.putText(text), false);
    engine.unpin();
  }

  accepts(value: unknown): value is number {
    return Number.isFinite(value) && (value as number) >= this.resolved.floor;
  }

  /** Drops values that `accepts` refuses. `example` is one of them, for the warning. */
  refuse(example: unknown, count = 1): void {
    const fault = Number.isFinite(example) ? 'negative' : 'not a finite number';
    this.drop(`${quote(example)} is ${fault}`, count);
  }

  drop(reason: string, count = 1): void {
    const { resolved } = this;
    const first = resolved.engine.pinned(() =>
      this.kernel.countDrops(this.address, this.token, count),
    );
    if (!first) return;

    warnOnce(
      resolved,
      'SHARDMETER_VALUE_DROPPED',
      `${resolved.label} dropped a value: ${reason}. Its getDroppedCount() counts any more.`,
    );
  }

  /** Keeps the shared memory out of a log line that holds a metric. */
  toJSON(): undefined {
    return undefined;
  }

  [Symbol.for('nodejs.util.inspect.custom')](): string {
    return `[${this.resolved.label}]`;
  }

  // A `#` method would add a word to every series.

  private get kernel(): Kernel {
    return this.resolved.engine.kernel;
  }

  private recordSlowly(given: number | bigint): void {
    const value = asNumber(given);
    const record = this.#record;
    if (!this.accepts(value)) return this.refuse(value);
    if (value !== given && record(this.#cell, this.#generation, value, Infinity)) return;

    if (this.#cell !== 0 && runsOnLease(this.resolved)) {
      const now = systemTick();
      if (record(this.#cell, this.#generation, value, now)) {
        return this.resolved.engine.lease.missed(now);
      }
    }

    if (!this.beginWrite(1)) return;
    record(this.#cell, this.#generation, value, ADVANCED);
    this.resolved.engine.unpin();
  }

  /**
   * Binds the cell if need be, and brings it up to the present. If this is true the thread is pinned,
   * and the caller writes and unpins. Otherwise the `count` values are dropped, or the series is gone.
   */
  protected beginWrite(count: number): boolean {
    const { resolved } = this;
    const { engine } = resolved;
    const { kernel } = engine;
    const onLease = runsOnLease(resolved);

    do {
      const now = seriesTime(resolved);
      const reservoirNow = resolved.reservoir?.clock?.getTick() ?? 0;

      let activeUntil = Infinity;
      if (resolved.idleNanos !== undefined) {
        activeUntil = onLease ? now + resolved.idleNanos / SIGNS_OF_LIFE : now;
      }

      engine.pin();
      const isLive = kernel.isSeriesLive(this.address, this.token) === 1;
      const isBound = isLive && (this.#cell !== 0 || this.bind());
      if (isBound && kernel.advanceCell(this.#cell, now, reservoirNow, activeUntil, onLease)) {
        return true;
      }
      engine.unpin();

      if (isLive && !isBound) {
        this.drop(MEMORY_FULL, count);
        return false;
      }
    } while (this.revive(count));

    return false;
  }

  private bind(): boolean {
    this.#cell = buildCell(this.resolved, this.address);
    if (this.#cell === 0) return false;

    this.#generation = this.kernel.cellGeneration(this.#cell);
    return true;
  }

  /** Moves to the series that takes this one's place. If that has no room, drops `count` values. */
  private revive(count: number): boolean {
    const successor = this.resolved.revive?.(this);
    if (typeof successor !== 'object') {
      if (successor === 'refused') this.drop('its family or the shared memory is full', count);
      else if (this.address === 0) this.drop(MEMORY_FULL, count);
      return false;
    }

    this.address = successor.address;
    this.token = successor.token;
    this.#cell = 0;
    this.#generation = 1;

    const attachment = attached.get(this);
    if (attachment) this.attach(attachment);
    return true;
  }
}
