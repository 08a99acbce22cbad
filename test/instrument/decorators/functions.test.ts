import { promisify } from 'node:util';
import { MetricRegistry, metrics, SharedMetricRegistries } from 'shardmeter';
import {
  CachedGauge,
  counted,
  ExceptionMetered,
  exceptionMetered,
  Gauge,
  metered,
  Metric,
  setDefaultRegistry,
  Timed,
  timed,
} from 'shardmeter/decorators';
import { expect, onTestFinished, test, vi } from 'vitest';
import { captureWarnings, expectError } from '../../support/checks.js';
import { runScript } from '../../support/processes.js';
import { PACKAGE_URL, startWorker } from '../../support/workers.js';

function add(a, b) {
  return this.base + a + b;
}

test.each([
  { wrap: timed, name: 'add', count: 1 },
  { wrap: metered, name: 'add', count: 1 },
  { wrap: counted, name: 'add', count: 0 },
  { wrap: exceptionMetered, name: 'add.exceptions', count: 0 },
])('$wrap.name keeps this, the arguments, the name and the length', ({ wrap, name, count }) => {
  const registry = new MetricRegistry();
  const wrapped = wrap(add, { registry });

  expect([wrapped.call({ base: 1 }, 2, 3), wrapped.name, wrapped.length]).toEqual([6, 'add', 2]);
  expect(registry.getMetrics().get(name).getCount()).toBe(count);
});

test.each([timed, metered, counted, exceptionMetered])('%o shares the properties', (wrap) => {
  const lookUp = Object.assign(() => lookUp.cache, { cache: 'old', hits: 0 });
  const wrapped = wrap(lookUp, { name: 'lookUp', registry: new MetricRegistry() });
  wrapped.cache = 'new';
  lookUp.hits++;

  expect([wrapped(), { ...wrapped }]).toEqual(['new', { cache: 'new', hits: 1 }]);
});

test('a wrapped class is constructed and extended as before', () => {
  const registry = new MetricRegistry();
  const Wrapped = metered(Map, { registry });
  class Heir extends Wrapped {}

  expect(new Wrapped([[1, 2]])).toEqual(new Map([[1, 2]]));
  expect([new Heir() instanceof Heir, new Map() instanceof Wrapped]).toEqual([true, true]);
  expect(registry.meter('Map').getCount()).toBe(2);
});

test("a function's own promisified form is kept, and measured", async () => {
  const registry = new MetricRegistry();
  const read = Object.assign(() => {}, { [promisify.custom]: async () => 'custom' });

  expect(await promisify(timed(read, { name: 'read', registry }))()).toBe('custom');
  expect(registry.timer('read').getCount()).toBe(1);
});

test('a promise keeps what was hung on it', async () => {
  class Cancellable extends Promise {
    #reason = 'none';
    cancel() {
      return this.#reason;
    }
  }
  const registry = new MetricRegistry();
  const pass = timed((promise) => promise, { name: 'pass', registry });
  const hidden = Object.defineProperty(Promise.resolve(), 'abort', { value() {} });
  const cancellable = Cancellable.resolve();
  const mark = Symbol('mark');

  expect(pass(hidden)).toBe(hidden);
  expect(pass(cancellable)).toBe(cancellable);
  expect(pass(Object.assign(Promise.resolve(), { [mark]: 1 }))[mark]).toBe(1);
  await vi.waitUntil(() => registry.timer('pass').getCount() === 3);
});

test.each([
  ['a thenable', { then: () => expect.unreachable(), catch() {} }, 'Make it async'],
  ['a generator', (function* () {})(), 'loops over it'],
  ['an async generator', (async function* () {})(), 'loops over it'],
])('%s is returned without being started, with one warning', async (_, result, remedy) => {
  const warnings = captureWarnings();
  const query = timed(() => result, { name: 'query', registry: new MetricRegistry() });

  expect(query() === result && query() === result).toBe(true);
  expect(await warnings()).toMatchObject([{ message: expect.stringContaining(remedy) }]);
});

test('a result that throws when it is looked at is passed on', () => {
  const { proxy, revoke } = Proxy.revocable({}, {});
  revoke();
  const draft = timed(() => proxy, { name: 'draft', registry: new MetricRegistry() });

  expect(draft() === proxy).toBe(true);
});

test('the default registry is the same in every thread, until it is closed', async () => {
  onTestFinished(() => setDefaultRegistry(metrics));
  const { worker, next } = startWorker(async (_, url, post) => {
    const { metered } = await import(url);
    const { parentPort } = await import('node:worker_threads');
    const work = metered(() => post('done'), { name: 'work' });
    parentPort.on('message', work);
    post('ready');
  }, new URL('decorators.js', PACKAGE_URL).href);
  const work = () => (worker.postMessage(null), next());
  await next();

  setDefaultRegistry('jobs');
  const jobs = SharedMetricRegistries.getOrCreate('jobs');
  await work();
  expect([jobs.meter('work').getCount(), metrics.meter('work').getCount()]).toEqual([1, 0]);

  jobs.close();
  await work();
  expect(metrics.meter('work').getCount()).toBe(1);
});

test('a name that no registry has gets one with the first call', () => {
  const work = metered(() => {}, { name: 'work', registry: 'billing' });
  expect(SharedMetricRegistries.names()).not.toContain('billing');

  work();
  expect(SharedMetricRegistries.getOrCreate('billing').meter('work').getCount()).toBe(1);
});

test('a removed metric returns with the next call, and a call in flight does not lower it', async () => {
  const registry = new MetricRegistry();
  const work = counted(async () => {}, { name: 'active', registry });

  const first = work();
  registry.remove('active');
  const second = work();
  expect(registry.counter('active').getCount()).toBe(1);

  await Promise.all([first, second]);
  expect(registry.counter('active').getCount()).toBe(0);
});

test('while another kind has its name, calls go on with one warning', async () => {
  const warnings = captureWarnings();
  const registry = new MetricRegistry();
  const answer = timed(() => 42, { name: 'answer', registry });
  registry.remove('answer');
  registry.counter('answer');

  expect([answer(), answer()]).toEqual([42, 42]);
  expect(await warnings()).toMatchObject([{ code: 'SHARDMETER_UNMEASURED' }]);

  registry.remove('answer');
  await vi.waitUntil(() => answer() && registry.getTimers().has('answer'), 30_000);
});

test.each([
  [() => Timed({ nmae: 'x' }), 'INVALID_OPTION', '"nmae" is not an option of @Timed'],
  [() => Timed('x'), 'INVALID_OPTION', 'The options of @Timed'],
  [() => Timed({ name: '' }), 'INVALID_NAME', 'name'],
  [() => Timed({ absolute: 1 }), 'INVALID_OPTION', 'absolute'],
  [() => Timed({ tags: 'x' }), 'INVALID_TAGS', 'ags'],
  [() => Timed({ registry: {} }), 'INVALID_OPTION', 'a MetricRegistry'],
  [() => Timed({ registry: '' }), 'INVALID_OPTION', "a shared one's name"],
  [() => setDefaultRegistry({}), 'INVALID_OPTION', 'a MetricRegistry'],
  [() => Timed({ buckets: [2, 1] }), 'INVALID_OPTION', 'buckets[1]'],
  [() => ExceptionMetered({ cause: () => {} }), 'INVALID_OPTION', 'a class'],
  [() => Gauge({ merge: 'median' }), 'INVALID_OPTION', 'merge'],
  [() => CachedGauge({}), 'INVALID_OPTION', 'timeout'],
  [() => Metric({ kind: 'dial' }), 'INVALID_OPTION', 'kind'],
  [() => Metric({ unit: 'bytes' }), 'INVALID_OPTION', '"unit"'],
  [() => timed('name'), 'INVALID_OPTION', 'a function'],
  [() => timed(() => {}), 'INVALID_NAME', 'has no name'],
])('%s is refused at once', (call, code, text) => {
  expectError(call, code, text);
});

test('an ignored rejection is still reported as unhandled', async () => {
  const { code, stderr } = await runScript(`
    import { timed } from 'shardmeter/decorators';
    timed(async function fail() { throw new Error('nobody listens'); })();
  `);

  expect(code).toBe(1);
  expect(stderr).toContain('nobody listens');
});
