import { setImmediate } from 'node:timers/promises';
import { ManualClock } from 'shardmeter';
import { HealthCheckRegistry, Result, SharedHealthCheckRegistries } from 'shardmeter/health';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { captureWarnings, expectError } from '../support/checks';
import { runScript } from '../support/processes';

const never = () => new Promise(() => {});

function onManualClock() {
  const clock = new ManualClock();
  const advance = async (millis) => {
    await setImmediate();
    clock.advance(millis, 'milliseconds');
    await setImmediate();
  };
  return { clock, advance, checks: new HealthCheckRegistry({ clock }) };
}

async function resultOf(check) {
  const checks = new HealthCheckRegistry();
  checks.register('it', check);
  return checks.runHealthCheck('it');
}

describe('a check', () => {
  test.each([
    ['a healthy result', () => Result.healthy('fine'), true, 'fine'],
    ['an unhealthy result', async () => Result.unhealthy('down'), false, 'down'],
    ['true', () => true, true, undefined],
    ['false', async () => false, false, undefined],
    ['nothing', async () => {}, true, undefined],
    [
      'a result from a method',
      {
        ok: 'yes',
        check() {
          return Result.healthy(this.ok);
        },
      },
      true,
      'yes',
    ],
    ['a rejection', () => Promise.reject(new Error('refused')), false, 'refused'],
    ['a rejection with nothing', () => Promise.reject(), false, 'The check threw undefined'],
    ['something else', () => new Response(), false, expect.stringContaining('must be a Result')],
  ])('may give %s', async (_, check, healthy, message) => {
    expect(await resultOf(check)).toMatchObject({ healthy, message });
  });

  test('has its error, details, duration and time in its result', async () => {
    const { clock, checks } = onManualClock();
    const error = new Error('full');
    clock.advance(1, 'seconds');
    checks.register('disk', () => {
      clock.advance(30, 'milliseconds');
      return Result.unhealthy(error, { free: 0 });
    });

    expect({ ...(await checks.runHealthCheck('disk')) }).toEqual({
      healthy: false,
      message: 'full',
      error,
      details: { free: 0 },
      duration: 30,
      time: 1030,
    });
  });

  test('that never settles is unhealthy at its timeout, and is told so', async () => {
    const { advance, checks } = onManualClock();
    const check = vi.fn(never);
    checks.register('hung', check, { timeout: '2s' });

    const running = checks.runHealthCheck('hung');
    const [{ signal }] = check.mock.lastCall;
    await advance(1999);
    expect(signal.aborted).toBe(false);

    await advance(1);
    expect(await running).toMatchObject({ healthy: false, message: 'Timed out after 2000 ms' });
    expect(signal.reason.name).toBe('TimeoutError');
  });

  test('runs once for callers that come at the same time, and again for a later one', async () => {
    const checks = new HealthCheckRegistry();
    const check = vi.fn(() => setImmediate(true));
    checks.register('slow', check);

    await Promise.all([checks.runHealthChecks(), checks.runHealthChecks()]);
    expect(check).toHaveBeenCalledTimes(1);
    await checks.runHealthChecks();
    expect(check).toHaveBeenCalledTimes(2);
  });
});

describe('a registry', () => {
  test('runs its checks in parallel, and sorts and filters them by name', async () => {
    const checks = new HealthCheckRegistry({ timeout: '50s' });
    let release;
    checks.register('b', () => release());
    checks.register('a', () => new Promise((resolve) => (release = resolve)));
    checks.register('c', never);

    const results = await checks.runHealthChecks((name) => name !== 'c');
    expect([...results].map(([name, { healthy }]) => `${name} ${healthy}`)).toEqual([
      'a true',
      'b true',
    ]);
  });

  test('refuses a name in use, an unknown name and bad options', async () => {
    const checks = new HealthCheckRegistry();
    const register = (options) => () => checks.register('b', never, options);
    checks.register('a', never);

    expectError(() => checks.register('a', never), 'CONFLICT', '"a"');
    expectError(() => checks.register('', never), 'INVALID_NAME');
    expectError(() => checks.register('b', {}), 'INVALID_OPTION', 'check()');
    expectError(register({ timeout: 0 }), 'INVALID_OPTION', 'timeout');
    expectError(register({ period: '30d' }), 'INVALID_OPTION', 'period', '24 days');
    expectError(register({ ttl: '1s' }), 'INVALID_OPTION', 'ttl needs a period');
    expectError(register({ period: 5, initialDelay: -1 }), 'INVALID_OPTION', 'initialDelay');
    expectError(register({ timout: 5 }), 'INVALID_OPTION', 'timout');
    expect(checks.getNames()).toEqual(['a']);
    await expect(checks.runHealthCheck('b')).rejects.toMatchObject({
      code: 'SHARDMETER_NOT_FOUND',
    });
  });

  test('tells a listener of old, new and removed checks, even after another one threw', async () => {
    const warnings = captureWarnings();
    const checks = new HealthCheckRegistry();
    const heard = [];
    const listener = {
      onHealthCheckAdded: (name) => heard.push(`+${name}`),
      onHealthCheckRemoved: (name) => heard.push(`-${name}`),
    };

    checks.register('old', never);
    checks.addListener({ onHealthCheckRemoved: () => JSON.parse('{') });
    checks.addListener(listener);
    checks.register('new', never);
    checks.unregister('old');
    checks.removeListener(listener);
    checks.register('unheard', never);

    expect(heard).toEqual(['+old', '+new', '-old']);
    expect(await warnings()).toMatchObject([{ code: 'SHARDMETER_LISTENER_FAILED' }]);
  });

  test('holds the process for an awaited check, and not for a scheduled one', async () => {
    const { code, stdout } = await runScript(`
      import { HealthCheckRegistry } from 'shardmeter/health';
      const checks = new HealthCheckRegistry();
      checks.register('scheduled', () => new Promise(() => {}), { period: '1h', timeout: '1h' });
      checks.register('awaited', () => new Promise(() => {}), { timeout: 20 });
      console.log((await checks.runHealthCheck('awaited')).message);`);
    expect({ code, stdout }).toEqual({ code: 0, stdout: 'Timed out after 20 ms\n' });
  });
});

describe('a scheduled check', () => {
  test('gives its initial state, then the result of its latest run, until it is removed', async () => {
    const { advance, checks } = onManualClock();
    let runs = 0;
    const options = { period: '1s', initialDelay: '5s', initialState: 'unhealthy' };
    checks.register('it', () => Result.healthy(`run ${++runs}`), options);

    await advance(4999);
    expect(await checks.runHealthCheck('it')).toMatchObject({
      healthy: false,
      message: 'Waiting for first asynchronous check result.',
    });

    await advance(1);
    await advance(1000);
    expect(await checks.runHealthCheck('it')).toMatchObject({ message: 'run 2', time: 6000 });

    checks.close();
    await advance(5000);
    expect(runs).toBe(2);
  });

  test('that passes once and then hangs expires after two periods', async () => {
    const { advance, checks } = onManualClock();
    const check = vi.fn(never).mockReturnValueOnce(true);
    checks.register('it', check, { period: '1s', timeout: '1m' });

    await advance(1000);
    await advance(1000);
    expect((await checks.runHealthCheck('it')).healthy).toBe(true);

    await advance(7);
    expect(await checks.runHealthCheck('it')).toMatchObject({
      healthy: false,
      message: 'Result was healthy but it expired 7 milliseconds ago',
    });
    expect(check).toHaveBeenCalledTimes(2);
  });

  test.each([
    ['fixed-rate', 300, [0, 1000, 2000, 3000]],
    ['fixed-rate', 1300, [0, 2000]],
    ['fixed-delay', 300, [0, 1300, 2600]],
  ])('at a %s, with runs of %i ms, starts at %j', async (scheduleType, timeout, expected) => {
    const { clock, advance, checks } = onManualClock();
    const starts = [];
    const check = () => starts.push(clock.getTime()) && never();
    checks.register('it', check, { period: '1s', scheduleType, timeout });

    while (clock.getTime() < 3000) await advance(100);
    expect(starts).toEqual(expected);
  });
});

describe("a result's JSON", () => {
  test("has Dropwizard's keys in order, and the error's stack and cause", () => {
    const error = new TypeError('outer', { cause: new Error('inner') });
    error.cause.cause = error;
    const json = Result.unhealthy(error, { lag: 3 }).toJSON();

    expect(Object.keys(json).join(' ')).toBe('healthy message error duration lag timestamp');
    expect(json.error).toMatchObject({ type: 'TypeError', cause: { message: 'inner' } });
    expect(json.error.stack[0]).toContain('registry.test.ts');
  });

  test('survives details that have a fixed key or that JSON cannot hold', () => {
    const circle = {};
    circle.self = circle;

    expect(Result.unhealthy('down', { healthy: true, big: 2n, circle }).toJSON()).toMatchObject({
      healthy: false,
      'details.healthy': true,
      big: '2',
      circle: expect.stringContaining('not JSON'),
    });
  });

  test('has the time in the local zone', async () => {
    const { stdout } = await runScript(`
      import { Result } from 'shardmeter/health';
      Date.now = () => 0;
      for (const zone of ['UTC', 'Asia/Kolkata', 'America/St_Johns']) {
        process.env.TZ = zone;
        console.log(Result.healthy().toJSON().timestamp);
      }`);
    expect(stdout.trim().split('\n')).toEqual([
      '1970-01-01T00:00:00.000Z',
      '1970-01-01T05:30:00.000+05:30',
      '1969-12-31T20:30:00.000-03:30',
    ]);
  });
});

describe('shared registries', () => {
  const shared = SharedHealthCheckRegistries;
  afterEach(() => shared.clear());

  test('are the same by name, and the first to be added stays', () => {
    const first = shared.getOrCreate('b');
    expect(shared.add('b', new HealthCheckRegistry())).toBe(first);
    shared.getOrCreate('a');
    expect(shared.names()).toEqual(['a', 'b']);

    shared.remove('b');
    expect(shared.getOrCreate('b')).not.toBe(first);
  });

  test('have a default, which can be chosen once', () => {
    expect(shared.getDefault()).toBe(shared.getOrCreate('default'));

    const own = new HealthCheckRegistry();
    shared.setDefault('own', own);
    expect(shared.getDefault()).toBe(own);
    expectError(() => shared.setDefault('other'), 'INVALID_STATE', '"own"');
  });
});

test('a result tells whether it is healthy as in Dropwizard too', () => {
  expect([Result.healthy().isHealthy(), Result.unhealthy('no').isHealthy()]).toEqual([true, false]);
});
