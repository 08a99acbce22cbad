// A definition in shared memory cannot hold a clock, so it holds a reference. In the clock's own
// thread that leads back to the object. Other threads read the time that it last published.

import { programDate } from '../base/time.js';
import { NANOS_PER_MILLI } from '../base/units.js';
import type { Attachment } from '../engine/attachments.js';
import type { ClockRef } from '../engine/definition.js';
import type { Engine } from '../engine/engine.js';
import { mergeGaugeValues } from '../engine/merge.js';
import type { Series } from '../engine/series.js';
import { createUnnamedSeries } from '../engine/unnamed-series.js';
import { checkClock, type Clock, CpuTimeClock, type ManualClock, systemClock } from './clock.js';

/** Stands between the engine and a user's clock, which may throw or return anything. */
class PublishedClock implements Clock, Attachment {
  readonly ref: ClockRef;

  readonly #clock: Clock;
  readonly #series: Series;
  #tick = 0;

  constructor(engine: Engine, clock: Clock & Partial<ManualClock>) {
    this.#clock = clock;
    this.#series = createUnnamedSeries({
      engine,
      definition: { kind: 'gauge' },
      recorder: 'setNumber',
      label: 'A clock',
      floor: -Infinity,
      clock: systemClock,
      rated: false,
    });

    const { address, token } = this.#series;
    this.ref = { address, token, manual: clock.followers !== undefined };
    this.#series.attach(this);
    clock.followers?.push(() => this.publish());
    this.publish();
  }

  /** Of a `ManualClock`: what is called after each advance. */
  get followers(): (() => void)[] | undefined {
    return (this.#clock as Partial<ManualClock>).followers;
  }

  publish(): void {
    this.getTick();
  }

  getTick(): number {
    try {
      const tick = Number(this.#clock.getTick());
      if (Number.isFinite(tick)) this.#tick = tick;
    } catch {
      this.#series.drop('getTick() threw, so time stands still');
    }

    this.#series.setNumber(this.#tick);
    return this.#tick;
  }

  getTime(): number {
    return this.#clock.getTime();
  }
}

function remoteClock(engine: Engine, ref: Exclude<ClockRef, 'cpu'>): Clock {
  let tick = 0;
  const getTick = (): number => (tick = Number(mergeGaugeValues(engine, ref)[0] ?? tick));

  return {
    getTick,
    getTime: () => (ref.manual ? Math.floor(getTick() / NANOS_PER_MILLI) : programDate()),
  };
}

const published = new WeakMap<Clock, Map<Engine, PublishedClock>>();

/** The reference holds for as long as the clock, or what `resolveClock` made of it, is reachable. */
export function referTo(engine: Engine, clock: Clock): ClockRef | undefined {
  if (clock === systemClock) return undefined;
  if ((checkClock(clock) as Partial<CpuTimeClock>).ticksInCpuTime) return 'cpu';

  const byEngine = published.get(clock) ?? new Map<Engine, PublishedClock>();
  const publisher = byEngine.get(engine) ?? new PublishedClock(engine, clock);
  published.set(clock, byEngine.set(engine, publisher));
  return publisher.ref;
}

export function resolveClock(engine: Engine, ref: ClockRef | undefined): Clock {
  if (ref === undefined) return systemClock;
  if (ref === 'cpu') return new CpuTimeClock();

  const local = engine.attachments.get(ref.address, ref.token) as PublishedClock | undefined;
  return local ?? remoteClock(engine, ref);
}
