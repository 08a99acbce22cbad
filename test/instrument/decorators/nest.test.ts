import { MetricRegistry } from 'shardmeter';
import { describe, expect, it, onTestFinished } from 'vitest';
import { captureWarnings, expectError } from '../../support/checks.js';
import { compiled, tsc } from './compile.js';

const nest = compiled(
  ['nest', 'metadata'],
  tsc({ experimentalDecorators: true, emitDecoratorMetadata: true }),
);

it("leaves NestJS's routes, guards and interceptors working, in every order", async () => {
  const app = await nest.start();
  onTestFinished(() => app.close());
  const url = await app.getUrl();

  expect(nest.paths).toHaveLength(3 + 4 * 24);
  for (const path of nest.paths) {
    const denied = await fetch(`${url}/${path}`);
    const allowed = await fetch(`${url}/${path}`, { headers: { 'x-key': 'secret' } });
    expect([path, denied.status, await allowed.text()]).toEqual([path, 403, 'BODY']);
  }

  const counts = [...nest.registry.getTimers().values()].map((timer) => timer.getCount());
  expect(counts).toEqual(Array(3 + 24).fill(1));
});

describe('@Instrumented and the gauges', () => {
  it("leave NestJS's modules, injection, middleware and class guards working", async () => {
    const registry = new MetricRegistry();
    const app = await nest.startInstrumented(registry);
    onTestFinished(() => app.close());
    const url = await app.getUrl();

    const open = await fetch(`${url}/open`);
    expect([await open.text(), open.headers.get('x-stamp')]).toEqual(['3', 'yes']);
    expect((await fetch(`${url}/closed`)).status).toBe(403);
    expect(registry.gauge('Stock.items').getValue()).toBe(3);
    expect(registry.counter('Stamp.stamps').getCount()).toBe(1);

    expect(await (await fetch(`${url}/open/events`)).text()).toContain('data: 2');
    expect(registry.timer('Open.events').getSum()).toBeGreaterThan(50e6);
    expect(registry.counter('Open.streams').getCount()).toBe(0);
  });

  it("leave class-validator's rules in force", () => {
    expect(nest.validated(new MetricRegistry())).toEqual(['items']);
  });

  it('keep the metadata and the properties of the class and its members', () => {
    const Marked = nest.marked(new MetricRegistry());
    const { method, getter } = Object.getOwnPropertyDescriptors(Marked.prototype);

    expect(Reflect.getOwnMetadata('mark', Marked)).toBe('class');
    expect(Reflect.getOwnMetadata('mark', Marked, 'create')).toBe('static');
    expect(String(Marked)).toMatch(/^class Marked/);
    expect(String(class Heir extends Marked {})).toMatch(/^class Heir/);
    expect([method.value.name, method.value.length]).toEqual(['method', 1]);

    for (const body of [method.value, getter.get]) {
      expect([Reflect.getOwnMetadata('mark', body), body.mark]).toEqual(['metadata', 'property']);
    }
  });
});

it('does not time the getter that another decorator makes of a method, and says so', async () => {
  const warnings = captureWarnings();
  const registry = new MetricRegistry();
  const bound = new (nest.autobound(registry))();
  const { above, below } = bound;

  expect([above(), below()]).toEqual([bound, bound]);
  expect(registry.getNames()).toEqual(['Bound.below']);
  expect(await warnings()).toMatchObject([{ message: expect.stringMatching(/"above".*below/) }]);
});

describe('@Metric without a kind', () => {
  it("goes by the field's emitted type, unless the field has a metric", () => {
    const registry = new MetricRegistry();
    const Typed = nest.typed(registry);
    const typed = new Typed();

    expect(Typed.made).toBe(registry.counter('Typed.made'));
    expect(typed.defined).toBe(registry.timer('Typed.defined'));
    expect(typed.declared).toBe(registry.timer('Typed.declared'));

    for (const size of [1, 2, 3]) typed.sizes.update(size);
    expect(registry.histogram('Typed.sizes').getSnapshot().size()).toBe(2);
  });

  it('is an error where the type was not emitted', () => {
    const typed = new (nest.typed(new MetricRegistry()))();
    expectError(() => typed.typeOnly, 'INVALID_OPTION', '"typeOnly"', "kind: 'timer'");
  });

  it('asks for @Instrumented where nothing else can reach the field', async () => {
    const warnings = captureWarnings();
    nest.unreachable(new MetricRegistry());

    expect(await warnings()).toMatchObject([
      { message: expect.stringContaining('Put @Instrumented on the class "Defined"') },
    ]);
  });
});
