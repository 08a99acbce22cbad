import { closeSync, openSync } from 'node:fs';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { setImmediate, setTimeout } from 'node:timers/promises';
import { getEngineStats } from 'shardmeter';
import { registerRuntimeMetrics } from 'shardmeter/runtime';
import { describe, expect, it } from 'vitest';
import { captureWarnings, expectError } from '../support/checks';
import { run, runScript } from '../support/processes';
import { startWorker } from '../support/workers';
import { during, eventually, expectSamples, freshRegistry, samplesIn, scrape } from './scrape';

const RUNTIME_URL = new URL('../../dist/esm/runtime.js', import.meta.url).href;

function measure(...sets) {
  const registry = freshRegistry();
  during(registerRuntimeMetrics(registry, { sets }));

  const read = async (start) => Object.values(await scrape(registry, start))[0];
  const expectAbove = (start, least) =>
    eventually(async () => expect(await read(start)).toBeGreaterThan(least));
  return { registry, read, expectAbove };
}

function spin(millis) {
  for (const end = performance.now() + millis; performance.now() < end;);
}

async function measuredWorker(registry) {
  const started = startWorker(
    async ({ MetricRegistry }, { handle, url }) => {
      (await import(url)).registerRuntimeMetrics(MetricRegistry.attach(handle));
    },
    { handle: registry.share(), url: RUNTIME_URL },
  );
  await started.result;
  return { ...started, id: started.worker.threadId };
}

describe('the runtime sets', () => {
  it('see the heap and the buffers grow', async () => {
    globalThis.gc();
    const { read, expectAbove } = measure('heap', 'buffers');
    const heap = await read('nodejs_heap_used_bytes');
    const kept = [new Array(5e6).fill(0.5), Buffer.alloc(64e6)];

    await expectAbove('nodejs_heap_used_bytes', heap + 30e6);
    await expectAbove('nodejs_heap_space_used_bytes{space="old"', 1e6);
    await expectAbove('nodejs_array_buffers_bytes', kept[1].length);
    expect(await read('nodejs_heap_usage_ratio')).toBeLessThan(1);
  });

  it('keep the use of the heap after the last full collection', async () => {
    const { read } = measure('heap');
    const afterCollection = (check) =>
      eventually(async () => {
        globalThis.gc();
        check(await read('nodejs_heap_used_after_gc_bytes'));
      });

    let least;
    await afterCollection((bytes) => expect((least = bytes)).toBeGreaterThan(1e6));
    const kept = [new Array(5e6).fill(0.5)];
    await afterCollection((bytes) => expect(bytes).toBeGreaterThan(least + 30e6));
    kept.pop();
    await afterCollection((bytes) => expect(bytes).toBeLessThan(least + 10e6));
  });

  it.each([
    ['before', null],
    ['after', 100],
  ])('see every descriptor in use, from %s they are registered', async (when, limit) => {
    const script = `import { openSync } from 'node:fs';
      import { setTimeout } from 'node:timers/promises';
      import { metrics } from 'shardmeter';
      import { registerRuntimeMetrics } from 'shardmeter/runtime';
      const { stdout } = process;
      if (${when === 'after'}) registerRuntimeMetrics();
      try { for (;;) openSync('/dev/null'); } catch {}
      if (${when === 'before'}) registerRuntimeMetrics();

      const read = (name) => metrics.getGauges().get(name).getValue();
      const running = 'process.threads{state=running}';
      while (read('process.fds.usage.ratio') < 1 || read(running) > 0) await setTimeout(20);
      stdout.write(JSON.stringify(['process.fds.usage.ratio', 'process.max_fds', running].map(read)));`;

    const limited = ['-c', 'ulimit -n 100 && exec "$@"', 'sh', process.execPath];
    const result = await run('sh', [...limited, '--input-type=module', '-e', script]);
    expect(result).toEqual({ code: 0, stdout: JSON.stringify([1, limit, null]), stderr: '' });
  });

  it('time collections by kind', async () => {
    const { read } = measure('gc');

    // Node 24 does not tell of every forced collection.
    await eventually(async () => {
      globalThis.gc();
      expect(await read('nodejs_gc_pause_seconds_sum{kind="major"')).toBeGreaterThan(0);
    });
  });

  it('follow the CPU time of the process and of the thread', async () => {
    const { read, expectAbove } = measure('cpu');
    const before = await read('nodejs_thread_cpu_seconds_total{mode="user"');
    for (const start = process.cpuUsage(); process.cpuUsage(start).user < 200_000;) spin(10);
    const { user, system } = process.cpuUsage();

    await expectAbove('nodejs_thread_cpu_seconds_total{mode="user"', before);
    await expectAbove('process_cpu_seconds_total', (user + system) / 1e6);
    const now = process.cpuUsage();
    expect(await read('process_cpu_user_seconds_total')).toBeLessThanOrEqual(now.user / 1e6 + 1e-6);
  });

  it('show a blocked event loop to every reader', async () => {
    const { registry, read, expectAbove } = measure('event-loop');
    await setImmediate();
    spin(200);

    await expectAbove('nodejs_eventloop_delay_seconds_sum', 0.17);
    await scrape(registry);
    const [delays] = registry.getTimers().values();
    expect(delays.getSnapshot().getMax()).toBeGreaterThan(170e6);
    expect(await read('nodejs_eventloop_utilization_ratio')).toBeGreaterThan(0);
    await expectAbove('nodejs_eventloop_time_seconds_total{state="active"', 0.2);
  });

  it.for([
    ['a reading', 0, true],
    ['a reading', 60, true],
    ['a turn of the loop', 0, false],
    ['a turn of the loop', 60, false],
  ])(
    'count a stall once that ends in %s, %d ms after the last reading',
    async ([, wait, isRead]) => {
      const { registry } = measure('event-loop');
      await setTimeout(60);
      registry.snapshot();
      if (wait) await setTimeout(wait);
      const start = performance.now();
      spin(250);
      if (isRead) registry.snapshot();
      await setTimeout(60);

      const [delays] = registry.getTimers().values();
      registry.snapshot();
      const stalls = delays
        .getSnapshot()
        .getValues()
        .filter((nanos) => nanos > 225e6);
      expect(stalls.length).toBeGreaterThan(0);

      // On a loaded machine there may be others, but each takes its own time.
      expect(stalls.length).toBeLessThanOrEqual((performance.now() - start) / 225);
    },
  );

  it('are current at each reading, with no wait for a refresh', async () => {
    const { registry } = measure('cpu', 'engine');
    await setTimeout(60);
    spin(60);
    captureWarnings();
    registry.histogram('h').update(NaN);
    const [{ user }, { droppedValues }] = [process.cpuUsage(), getEngineStats()];

    const snapshot = registry.snapshot();
    expect(snapshot.get('shardmeter.dropped_values').count).toBe(droppedValues);
    expect(snapshot.get('shardmeter.refused_allocations').count).toBe(0);
    expect(snapshot.get('process.cpu.user.seconds').count).toBeGreaterThan(user / 1e6 - 0.05);
  });

  it("share one probe with the drop-in's, whose lag includes the probe's period", async () => {
    const { stdout, stderr } = await runScript(`
      import hooks from 'node:perf_hooks';
      import { setTimeout } from 'node:timers/promises';
      import { metrics } from 'shardmeter';
      import { collectDefaultMetrics, register } from 'shardmeter/prom-client';
      import { registerRuntimeMetrics } from 'shardmeter/runtime';

      const { monitorEventLoopDelay } = hooks;
      let probes = 0;
      hooks.monitorEventLoopDelay = (options) => (probes++, monitorEventLoopDelay(options));
      collectDefaultMetrics();
      registerRuntimeMetrics(metrics, { names: 'prom-client' });
      await setTimeout(50);
      for (const end = Date.now() + 100; Date.now() < end; );
      await setTimeout(50);

      const theirs = await register.getSingleMetric('nodejs_eventloop_lag_seconds').get()
        .then(() => register.getSingleMetric('nodejs_eventloop_lag_max_seconds').get());
      const [ours] = metrics.getTimers((name) => name.key === 'nodejs.eventloop.delay').values();
      console.log(JSON.stringify([probes, theirs.values[0].value, ours.getSnapshot().getMax() / 1e9]));`);

    expect(stderr).toBe('');
    const [probes, theirs, ours] = JSON.parse(stdout);
    expect(probes).toBe(1);
    expect(ours).toBeGreaterThan(0.085);
    expect(theirs - ours).toBeCloseTo(0.01, 2);
  });

  it('count open files against their limit', async () => {
    const { read, expectAbove } = measure('file-descriptors');
    const files = Array.from({ length: 100 }, () => openSync(process.execPath));

    await expectAbove('process_open_fds', 100);
    await expectAbove('process_fds_usage_ratio', 100 / (await read('process_max_fds')));
    files.forEach((file) => closeSync(file));
    await eventually(async () => expect(await read('process_open_fds')).toBeLessThan(100));
  });

  it('count handles by type, down to 0', async () => {
    const { registry } = measure('handles');
    const name = 'nodejs_active_resources{thread="0",type="TCPServerWrap"}';
    const server = createServer().listen(0, '127.0.0.1');

    await expectSamples(registry, { [name]: 1 });
    await once(server.close(), 'close');
    await expectSamples(registry, { [name]: 0 });
  });

  it('count modules and threads, and tell the uptime and the version', async () => {
    const { read, expectAbove } = measure('modules', 'threads', 'process');
    const modules = await read('nodejs_modules_loaded{kind="commonjs"');
    await import('prom-client');

    await expectAbove('nodejs_modules_loaded{kind="commonjs"', modules + 10);
    await expectAbove('process_threads{state="running"', 0);
    expect(await read('process_uptime_seconds')).toBeLessThanOrEqual(process.uptime());
    expect(await read('nodejs_version_info')).toBe(1);
  });
});

describe('registerRuntimeMetrics', () => {
  it('gives each thread its series, which leave with a terminated worker', async () => {
    const registry = freshRegistry();
    during(registerRuntimeMetrics(registry));
    const { id, terminate } = await measuredWorker(registry);
    const ofWorker = () => registry.getNames().filter((name) => name.includes(`thread=${id}`));

    const samples = await scrape(registry);
    expect(samples[`nodejs_heap_used_bytes{thread="${id}"}`]).toBeGreaterThan(1e6);
    expect(samples['nodejs_heap_used_bytes{thread="0"}']).toBeGreaterThan(1e6);
    const { user } = process.cpuUsage();
    expect(samples.process_cpu_user_seconds_total).toBeLessThanOrEqual(user / 1e6 + 1e-6);

    await terminate();
    await eventually(() => expect(ofWorker()).toEqual([]));
  });

  it('hands the figures of the process on when the thread that had them ends', async () => {
    const registry = freshRegistry();
    const { terminate } = await measuredWorker(registry);
    during(registerRuntimeMetrics(registry));
    await terminate();

    const uptime = process.uptime();
    await eventually(async () =>
      expect((await scrape(registry)).process_uptime_seconds).toBeGreaterThan(uptime),
    );
  });

  it('counts once when called twice, and leaves nothing when stopped', async () => {
    const registry = freshRegistry();
    const both = [registerRuntimeMetrics(registry), registerRuntimeMetrics(registry)];

    const counted = (await scrape(registry)).process_cpu_user_seconds_total;
    expect(counted).toBeLessThanOrEqual(process.cpuUsage().user / 1e6 + 1e-6);
    for (const instrumentation of both) instrumentation.stop();
    expect(registry.getNames()).toEqual([]);
  });

  it('does not hold the process open', async () => {
    const script = `(await import('shardmeter/runtime')).registerRuntimeMetrics();`;
    expect(await runScript(script)).toEqual({ code: 0, stdout: '', stderr: '' });
  });

  it('names what is wrong, and leaves nothing behind', () => {
    const registry = freshRegistry();
    const register = (options) => () => registerRuntimeMetrics(registry, options);

    expectError(register({ sets: ['hep'] }), 'INVALID_OPTION', '"hep"', 'heap');
    expectError(register({ names: 'prom' }), 'INVALID_OPTION', 'prom-client');
    expectError(() => registerRuntimeMetrics({ sets: [] }), 'INVALID_OPTION', 'MetricRegistry');

    registry.counter('process.open_fds');
    expectError(register({}), 'CONFLICT', 'process.open_fds');
    expect(registry.getNames()).toEqual(['process.open_fds']);
  });

  it("has every default metric of prom-client, under that one's type and labels", async () => {
    const { stdout, stderr } = await runScript(
      `import { createServer } from 'node:net';
      import { setTimeout } from 'node:timers/promises';
      import client from 'prom-client';
      import { metrics } from 'shardmeter';
      import { renderPrometheus } from 'shardmeter/prometheus';
      import { registerRuntimeMetrics } from 'shardmeter/runtime';

      const server = createServer().listen(0, '127.0.0.1');
      await setTimeout(1);
      client.collectDefaultMetrics();
      registerRuntimeMetrics(metrics, { names: 'prom-client' });
      while (!(await client.register.metrics()).includes('kind="major"')) await setTimeout(5, gc());

      const texts = [await client.register.metrics(), String(await renderPrometheus(metrics))];
      console.log(JSON.stringify(texts));
      server.close();`,
      { flags: ['--expose-gc'] },
    );
    expect(stderr).toBe('');
    const [theirs, ours] = JSON.parse(stdout);

    // A family without a series is not written, and which requests are in flight is chance.
    const types = (text) => text.match(/^# TYPE (?!nodejs_active_requests ).*/gm);
    expect(types(ours)).toEqual(expect.arrayContaining(types(theirs)));

    const series = (text) =>
      Object.keys(samplesIn(text))
        .filter((name) => !/type="(?!Server|TCPServerWrap)/.test(name))
        .map((name) => name.split(/[{,}]/).sort().join(' '));
    expect(series(ours)).toEqual(expect.arrayContaining(series(theirs)));

    for (const name of [
      'process_start_time_seconds',
      'process_max_fds',
      'process_open_fds',
      'process_virtual_memory_bytes',
      'process_resident_memory_bytes',
      'nodejs_heap_size_total_bytes',
    ]) {
      const ratio = samplesIn(ours)[name] / samplesIn(theirs)[name];
      expect(Math.abs(Math.log2(ratio)), name).toBeLessThan(1);
    }
  });
});
