import {
  CachedGauge,
  Counter,
  CpuTimeClock,
  DerivativeGauge,
  Gauge,
  Histogram,
  ManualClock,
  Meter,
  RatioGauge,
  Timer,
  UniformSnapshot,
} from 'shardmeter';
import { describe, expect, it } from 'vitest';
import { captureWarnings, expectClose, expectError } from '../support/checks';

const HOSTILE = {
  valueOf() {
    throw new Error('called');
  },
};
const NOT_NUMBERS = [NaN, Infinity, -Infinity, '3', 10n ** 400n, null, Symbol('s'), HOSTILE];

describe('a counter', () => {
  it('is exact up to 2^53, and takes fractions', () => {
    const counter = new Counter();
    counter.inc(2 ** 53 - 2);
    counter.inc();
    expect(counter.getCount()).toBe(2 ** 53 - 1);

    counter.dec(2 ** 53 - 1);
    counter.dec(0.25);
    expect(counter.getCount()).toBe(-0.25);
  });

  it('drops what is no finite number and a monotonic fall, counts them, and warns once', async () => {
    const warnings = captureWarnings();
    const counter = new Counter({ monotonic: true });
    counter.inc(5);
    for (const value of NOT_NUMBERS) {
      counter.inc(value);
      counter.dec(value);
    }
    counter.dec();

    expect([counter.getCount(), counter.getDroppedCount()]).toEqual([5, 17]);
    expect((await warnings()).map(({ code }) => code)).toEqual(['SHARDMETER_VALUE_DROPPED']);
  });
});

describe('a meter', () => {
  it('reads 0 ten years after its last mark', () => {
    const clock = new ManualClock();
    const meter = new Meter(clock);
    meter.mark(1e6);
    clock.advance(3650, 'days');

    expect([meter.getOneMinuteRate(), meter.getFifteenMinuteRate()]).toEqual([0, 0]);
  });

  it('settles on the rate of one mark every four seconds', () => {
    const clock = new ManualClock();
    const meter = new Meter(clock);
    for (let step = 0; step < 450; step++) {
      meter.mark();
      clock.advance(4, 'seconds');
    }
    expectClose(meter.getOneMinuteRate(), 0.25, 0.1);
  });

  it('has a mean rate of 0 before any time has passed, and outlives a clock that throws', () => {
    captureWarnings();
    const meter = new Meter({ getTick: () => HOSTILE.valueOf(), getTime: () => 0 });
    meter.mark(3);
    expect([meter.getCount(), meter.getMeanRate()]).toEqual([3, 0]);
  });
});

describe('a histogram', () => {
  it.each(['update', 'updateMany'])('keeps the finite values only, through %s', (method) => {
    captureWarnings();
    const histogram = new Histogram();
    const values = Float64Array.of(1, NaN, Infinity, -Infinity, 3);
    if (method === 'update') values.forEach(histogram.update, histogram);
    else histogram.updateMany(values);

    const snapshot = histogram.getSnapshot();
    expect([histogram.getCount(), histogram.getSum(), histogram.getDroppedCount()]).toEqual([
      2, 4, 3,
    ]);
    expect([snapshot.getMin(), snapshot.getMax(), snapshot.getMean()]).toEqual([1, 3, 2]);
  });

  it('takes a batch larger than the kernel does at once', () => {
    const histogram = new Histogram();
    histogram.updateMany(new Float64Array(100_001).fill(2));
    expect([histogram.getCount(), histogram.getSum()]).toEqual([100_001, 200_002]);
  });

  it("feeds a reservoir of the user's own, and outlives one that throws", () => {
    captureWarnings();
    const values = [];
    const histogram = new Histogram({
      size: () => values.length,
      update: (value) => (value === 13 ? HOSTILE.valueOf() : values.push(value)),
      getSnapshot: () => new UniformSnapshot(values),
    });
    for (const value of [5, NaN, 13, 1]) histogram.update(value);

    expect(histogram.getSnapshot().getValues()).toEqual([1, 5]);
    expect(histogram.getCount()).toBe(3);
  });

  it('has a snapshot that answers 0 while empty, dumps its values, and checks a quantile', () => {
    const histogram = new Histogram();
    const empty = histogram.getSnapshot();
    expect([empty.size(), empty.getMedian(), empty.getMean(), empty.getStdDev()]).toEqual([
      0, 0, 0, 0,
    ]);
    expectError(() => empty.getValue(1.5), 'INVALID_OPTION', '1.5');

    let text = '';
    histogram.updateMany([418, 2]);
    histogram.getSnapshot().dump({ write: (chunk) => (text += chunk) });
    expect(text).toBe('2\n418\n');
  });
});

describe('a timer', () => {
  it('counts a stop on a frozen clock, with a minimum of 0', () => {
    const timer = new Timer(undefined, new ManualClock());
    expect(timer.time().stop()).toBe(0);
    expect([timer.getCount(), timer.getSnapshot().size(), timer.getSnapshot().getMin()]).toEqual([
      1, 1, 0,
    ]);
  });

  it('records a context once, whether it is stopped or disposed', () => {
    const clock = new ManualClock();
    const timer = new Timer(undefined, clock);
    {
      using context = timer.time();
      clock.advance(3, 'milliseconds');
      expect(context.stop()).toBe(3e6);
      clock.advance(1, 'seconds');
      expect(context.stop()).toBe(3e6);
    }
    expect([timer.getCount(), timer.getSum()]).toEqual([1, 3e6]);
  });

  it('times a function until it returns, throws or settles', async () => {
    const clock = new ManualClock();
    const timer = new Timer(undefined, clock);
    const error = new Error('failed');
    const work = (fails) => {
      clock.advance(1, 'seconds');
      if (fails) throw error;
      return 'result';
    };

    expect(timer.time(() => work(false))).toBe('result');
    expect(() => timer.time(() => work(true))).toThrow(error);
    await expect(timer.time(() => Promise.resolve(false).then(work))).resolves.toBe('result');
    await expect(timer.time(() => Promise.resolve(true).then(work))).rejects.toBe(error);
    expect(await timer.time(() => ({ then: (resolve) => resolve(work(false)) }))).toBe('result');
    expect([timer.getCount(), timer.getSum()]).toEqual([5, 5e9]);
  });

  it('drops a negative duration and an unknown unit', () => {
    captureWarnings();
    const timer = new Timer();
    timer.update(-0.1, 'nanoseconds');
    timer.update(1, 'fortnights');
    for (const value of NOT_NUMBERS) timer.update(value, 'seconds');

    expect([timer.getCount(), timer.getDroppedCount()]).toEqual([0, 10]);
  });

  it('can measure CPU time', () => {
    const timer = new Timer(undefined, new CpuTimeClock());
    const before = process.cpuUsage();
    timer.time(() => {
      for (let used = { user: 0, system: 0 }; used.user + used.system < 30_000;) {
        used = process.cpuUsage(before);
      }
    });
    expect(timer.getSum()).toBeGreaterThan(20e6);
  });
});

describe('gauges', () => {
  it('hold the last number, text, boolean or null, and drop anything else', () => {
    captureWarnings();
    const gauge = new Gauge();
    expect(gauge.getValue()).toBe(null);

    for (const value of [1.5, 'v1.2 "beta"', true, null, 7]) {
      gauge.setValue(value);
      expect(gauge.getValue()).toBe(value);
    }
    for (const value of [NaN, undefined, {}, 'x'.repeat(9000)]) gauge.setValue(value);
    expect([gauge.getValue(), gauge.getDroppedCount()]).toEqual([7, 4]);
  });

  it('cache, divide and derive', () => {
    const clock = new ManualClock();
    let loads = 0;
    const cached = new CachedGauge(() => ++loads, '1s', clock);
    const doubled = new DerivativeGauge(cached, (value) => 2 * value);

    clock.advance(999, 'milliseconds');
    expect([cached.getValue(), doubled.getValue()]).toEqual([1, 2]);
    clock.advance(1, 'seconds');
    expect(doubled.getValue()).toBe(4);

    const ratios = [4, 0, NaN, Infinity].map((divisor) =>
      new RatioGauge(
        () => 1,
        () => divisor,
      ).getValue(),
    );
    expect(ratios).toEqual([0.25, NaN, NaN, NaN]);
  });
});

it('time() of a promise in place of a function says so, and records nothing', () => {
  const timer = new Timer();
  expect(() => timer.time(Promise.resolve() as never)).toThrow(/time\(\).*must be a function/);
  expect(timer.getCount()).toBe(0);
});
