import { setImmediate } from 'node:timers/promises';
import {
  ManualClock,
  MetricRegistry,
  metrics,
  NoopMetricRegistry,
  SharedMetricRegistries,
} from 'shardmeter';
import { setDefaultRegistry } from 'shardmeter/decorators';
import { beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { expectError } from '../../support/checks.js';
import { inWorker } from '../../support/workers.js';
import { compiled, esbuild, tsc } from './compile.js';

const legacy = (define) => tsc({ experimentalDecorators: true, useDefineForClassFields: define });

const MODES = [
  { mode: 'standard decorators', compile: tsc(), standard: true },
  { mode: 'standard decorators through esbuild', compile: esbuild, standard: true },
  { mode: 'experimentalDecorators and assigned fields', compile: legacy(false) },
  { mode: 'experimentalDecorators and defined fields', compile: legacy(true), late: true },
];

let clock;
let registry;

beforeEach(() => {
  clock = new ManualClock();
  registry = new MetricRegistry({ clock });
});

const count = (name) => registry.getMetrics().get(name).getCount();
const value = (name) => registry.getGauges().get(name).getValue();

async function collect(ref) {
  do {
    await setImmediate();
    gc();
  } while (ref.deref());
}

describe.each(MODES)('with $mode', ({ compile, standard, late }) => {
  const fixtures = compiled(['any-mode', standard ? 'standard-only' : 'legacy-only'], compile);
  const make = (fixture, ...args) => new (fixtures[fixture](registry))(...args);

  test('bare decorators use the default registry and default names', () => {
    make('bare').timed();

    const names = ['counted', 'failing.exceptions', 'level', 'metered', 'sizes', 'timed'];
    expect(metrics.getNames()).toEqual(names.map((name) => `Bare.${name}`));
    expect(metrics.timer('Bare.timed').getCount()).toBe(1);
    metrics.removeMatching(() => true);
  });

  test('this, the result, the name and the length pass through', () => {
    const service = make('service');

    expect(service.run((self) => self)).toBe(service);
    expect([service.run.name, service.run.length]).toEqual(['run', 1]);
  });

  test('an async call is measured until it settles', async () => {
    let finish;
    const result = make('service').run(() => new Promise((resolve) => (finish = resolve)));
    const counts = () => ['Service.run', 'Service.active', 'all.calls'].map(count);
    expect(counts()).toEqual([0, 1, 1]);
    expect(registry.meter('Service.calls', { tags: { tier: 'gold' } }).getCount()).toBe(1);

    clock.advance(5, 'milliseconds');
    finish('done');
    expect(await result).toBe('done');
    expect(counts()).toEqual([1, 0, 1]);
    expect(registry.timer('Service.run').getSum()).toBe(5e6);
  });

  test('errors pass through, and are counted by cause', async () => {
    const service = make('service');
    const error = new RangeError('too far');

    expect(() => service.run(() => JSON.parse('{'))).toThrow(SyntaxError);
    await expect(service.run(() => Promise.reject(error))).rejects.toBe(error);
    await expect(service.run(() => Promise.reject('text'))).rejects.toBe('text');
    service.run(() => error);

    const names = ['run', 'run.exceptions', 'outOfRange', 'active'];
    expect(names.map((name) => count(`Service.${name}`))).toEqual([4, 3, 1, 0]);
  });

  test('static methods, getters and self-calls are measured', () => {
    class Special extends fixtures.service(registry) {}

    expect(Special.create().depth).toBe(2);
    expect(['Service.create', 'Service.depth', 'Service.descend'].map(count)).toEqual([1, 1, 3]);
    expect(registry.timer('Service.descend').getSnapshot().size()).toBe(2);
  });

  test("the name is the declaring class's, even in a call from a base constructor", () => {
    make('inheritance').inherited();

    expect(registry.getNames()).toEqual(['Base.inherited', 'Derived.prepare']);
    expect(registry.getNames().map(count)).toEqual([1, 1]);
  });

  test('a method that is called without its object is still measured', () => {
    const { run } = make('service');

    expect(run((self) => self)).toBeUndefined();
    expect(count('Service.run')).toBe(1);
  });

  test('gauges read fields, getters and methods, and combine live instances', () => {
    const Queue = fixtures.queue(registry);
    const queues = [new Queue(2), new Queue(3), new Queue(0)];
    queues[0].size = 4;

    const names = ['Queue.made', 'Queue.size', 'Queue.state', 'Queue.doubled'];
    expect(names.map(value)).toEqual([3, 7, 'idle', 8]);
    expect(Object.keys(queues[1]).sort()).toEqual(['loads', 'size']);
    expect(queues[2].constructor).toBe(Queue);
  });

  test('classes that share a name share the gauge', () => {
    const queues = [make('queue', 1), make('queue', 2)];
    expect(value('Queue.size')).toBe(queues[0].size + queues[1].size);
  });

  test('a gauge does not keep its object alive', async () => {
    const Queue = fixtures.queue(registry);
    const kept = new Queue(1);
    const dropped = new WeakRef(new Queue(10));
    expect(value('Queue.size')).toBe(11);

    await collect(dropped);
    expect([value('Queue.size'), value('Queue.made')]).toEqual([kept.size, Queue.made]);
  });

  test('nor does a cached value, and a gauge without an object reads null', async () => {
    const Store = fixtures.store(registry);
    const dropped = new WeakRef(new Store());
    expect(value('Store.self') instanceof Store).toBe(true);

    await collect(dropped);
    expect(value('Store.self')).toBeNull();
  });

  test("a cached gauge reloads after its timeout, and leaves the program's calls alone", () => {
    const store = make('store');
    expect([value('Store.load'), value('Store.load'), store.load()]).toEqual([1, 1, 2]);

    clock.advance(10, 'seconds');
    expect([value('Store.load'), store.loads]).toEqual([3, 3]);
  });

  test('a removed gauge returns with the next instance, and has the earlier ones', () => {
    const Queue = fixtures.queue(registry);
    const first = new Queue(1);
    registry.remove('Queue.size');
    const second = new Queue(2);

    expect(value('Queue.size')).toBe(first.size + second.size);
  });

  test('@Metric injects by kind or registers the initial metric, one for all instances', () => {
    const Uploads = fixtures.uploads(registry);
    for (const uploads of [new Uploads(), new Uploads(), make('uploads')]) {
      uploads.retries.inc();
      uploads.sizes.update(1);
      Uploads.total.inc();
    }

    const tags = { to: 'disk' };
    const sizes = registry.histogram('Uploads.sizes', { tags });
    expect([sizes.getCount(), sizes.getSnapshot().size()]).toEqual([3, 2]);
    expect(registry.counter('Uploads.retries', { tags }).getCount()).toBe(3);
    expect(count('Uploads.total')).toBe(3);
  });

  test('without @Instrumented, an instance is known at the latest when it is used', () => {
    const plain = make('unannounced');
    expect(value('Plain.size')).toBe(late ? null : 5);

    plain.hit();
    expect([value('Plain.size'), count('Plain.hits')]).toEqual([plain.size, 1]);
  });

  test('the subclass of an @Instrumented class has its own fields injected', () => {
    make('heir').hit();
    expect(count('Heir.hits')).toBe(1);
  });

  test('@Instrumented leaves what other decorators filed under the class within reach', () => {
    const injector = new WeakMap();
    const Component = fixtures.registeredWith(injector);

    expect(injector.get(Component) ?? injector.get(Object.getPrototypeOf(Component))).toBe('known');
    expect(Component.name).toBe('Component');
  });

  test('another thread reads what was recorded', async () => {
    registry = new MetricRegistry();
    make('service').run(() => {});

    const read = ({ MetricRegistry }, handle) =>
      MetricRegistry.attach(handle).timer('Service.run').getCount();
    expect(await inWorker(read, registry.share())).toBe(1);
  });

  test('classes work on with a no-op registry, and after theirs is closed', () => {
    for (const target of [new NoopMetricRegistry(), registry]) {
      const types = [fixtures.service(target), fixtures.queue(target), fixtures.uploads(target)];
      types.forEach((Type) => new Type(1));
      target.close();

      const [service, queue, uploads] = types.map((Type) => new Type(1));
      uploads.retries.inc();
      expect(service.run(() => queue.state)).toBe('busy');
    }
  });

  test('mistakes are refused with their cause', () => {
    const { clash, timedField, timedClass, asyncGauge, noMetric } = fixtures.mistakes;

    expectError(() => clash(registry), 'CONFLICT', 'Clash.run');
    expectError(timedField, 'INVALID_OPTION', '@Timed cannot decorate the field "run"');
    expectError(timedClass, 'INVALID_OPTION', '@Timed cannot decorate', 'class');
    expectError(asyncGauge, 'INVALID_OPTION', 'async method "size"');
    expectError(() => noMetric(registry), 'INVALID_OPTION', 'initial value of "size"');
  });

  test('a @Metric field of no known kind is an error', () => {
    expectError(() => make('untyped').hits, 'INVALID_OPTION', '"hits"', 'given a kind');
  });

  test('a registry may get its name after the class was defined', () => {
    const Movable = fixtures.movable('late');
    expect(SharedMetricRegistries.add('late', registry)).toBeUndefined();
    onTestFinished(() => SharedMetricRegistries.clear());

    const movable = new Movable();
    movable.run();
    expect([count('Movable.run'), count('Movable.hits')]).toEqual([1, 1]);
    expect(value('Movable.size')).toBe(movable.size);
  });

  test('a new default registry takes over the classes and the objects that exist', () => {
    onTestFinished(() => {
      setDefaultRegistry(metrics);
      metrics.removeMatching(() => true);
    });
    const Movable = fixtures.movable();
    const early = new Movable();
    early.run();

    setDefaultRegistry(registry);
    expect(value('Movable.size')).toBe(early.size);
    expect(metrics.getGauges().has('Movable.size')).toBe(false);

    early.run();
    new Movable().run();
    expect([count('Movable.run'), count('Movable.hits')]).toEqual([2, 3]);
    expect(metrics.timer('Movable.run').getCount()).toBe(1);

    // As between two tests of a program's own.
    setDefaultRegistry((registry = new MetricRegistry()));
    new Movable().run();
    expect([count('Movable.run'), count('Movable.hits')]).toEqual([1, 1]);
  });

  if (standard) {
    test('private members and accessors are measured, and named without the #', () => {
      const vault = make('vault');

      expect(vault.open()).toBe(7);
      expect(['Vault.count', 'Vault.openings'].map(count)).toEqual([1, 1]);
      expect(['Vault.coins', 'Vault.locked'].map(value)).toEqual([7, vault.locked]);
    });
  } else {
    test('a declared field is injected in time for the constructor', () => {
      make('early');
      expect(count('Early.made')).toBe(1);
    });
  }
});
