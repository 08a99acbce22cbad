import 'reflect-metadata';
import { createPool } from 'generic-pool';
import pino from 'pino';
import { MetricRegistry } from 'shardmeter';
import { instrumentScheduler } from 'shardmeter/executors';
import { instrumentPool } from 'shardmeter/pool';
import * as runtime from 'shardmeter/runtime';
import { expect, it } from 'vitest';
import winston from 'winston';

/** Patches a method as a tracer would, with marks that it looks for later. */
function trace(target, key) {
  const original = target[key];
  function traced(first, second) {
    traced.calls++;
    return original.call(this, first, second);
  }
  Reflect.defineMetadata('span', 'query', traced);
  return (target[key] = Object.assign(traced, { calls: 0 }));
}

function expectMarks(wrapper, traced) {
  traced.calls = 7;
  expect(wrapper).not.toBe(traced);
  expect([wrapper.name, wrapper.length, wrapper.calls]).toEqual(['traced', 2, 7]);
  expect(Reflect.getOwnMetadata('span', wrapper)).toBe('query');
}

const registry = new MetricRegistry();

it.each([
  {
    make: () => createPool({ create: async () => ({}), destroy: async () => {} }),
    key: 'acquire',
    instrument: (pool) => instrumentPool(pool, { metricRegistry: registry }),
  },
  {
    make: () => pino({ enabled: false }),
    key: pino.symbols.writeSym,
    instrument: (logger) => runtime.instrumentPino(logger, { registry }),
  },
  {
    make: () => winston.createLogger(),
    key: 'push',
    instrument: (logger) => runtime.instrumentWinston(logger, { registry }),
  },
])('$key keeps what a tracer hung on it', ({ make, key, instrument }) => {
  const target = make();
  const traced = trace(target, key);
  const keys = Object.keys(target);
  const instrumentation = instrument(target);

  expectMarks(target[key], traced);
  expect(Object.keys(target)).toEqual(keys);

  instrumentation.stop();
  expect(target[key]).toBe(traced);
});

it('a task that a scheduler wraps keeps it too', () => {
  const traced = trace({ task() {} }, 'task');
  expectMarks(instrumentScheduler({ name: 'cron', registry }).wrap(traced), traced);
});
