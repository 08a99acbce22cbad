import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { PROJECT, run, temporaryFolder } from '../support/processes';
import { samplesIn } from './threads';

/** `primary` is the body of an async function, which has `start(env)` for a worker that is ready. */
async function inCluster(primary, worker) {
  const folder = temporaryFolder();
  const file = join(folder, 'cluster.cjs');
  const source = `
    const cluster = require('node:cluster');
    const { once } = require('node:events');
    const { Worker, isMainThread } = require('node:worker_threads');
    const load = require('node:module').createRequire(${JSON.stringify(join(PROJECT, '/'))});
    const client = load(process.env.LIBRARY ?? 'shardmeter/prom-client');
    const { AggregatorRegistry, ClusterRegistry, Counter, Gauge, Histogram, Registry } = client;
    const jobs = new Counter({ name: 'jobs_total', help: 'Jobs' });
    const directory = ${JSON.stringify(folder)};

    const said = (worker, word) => new Promise((resolve) => worker.on('message', (text) => text === word && resolve()));
    const start = async (env) => {
      const worker = cluster.fork(env);
      await said(worker, 'ready');
      return worker;
    };
    const finish = (result) => process.stdout.write(JSON.stringify(result), () => process.exit());

    if (!isMainThread) jobs.inc(100);
    else if (cluster.isPrimary) (async () => { ${primary} })().then(finish);
    else (async () => { ${worker} })().then(() => process.send('ready'));`;

  writeFileSync(file, source);
  const { stdout, stderr } = await run(process.execPath, [file], { timeout: 30_000 });
  expect(stderr).toBe('');
  return JSON.parse(stdout);
}

test('the primary gets each thread of each worker once, also from a worker on prom-client', async () => {
  const texts = await inCluster(
    `const registry = new AggregatorRegistry();
    const empty = await registry.clusterMetrics();
    jobs.inc(1000);
    await Promise.all([start({ N: 1 }), start({ N: 2 }), start({ N: 6, LIBRARY: 'prom-client' })]);
    const all = [registry.clusterMetrics(), new ClusterRegistry().clusterMetrics()];
    await registry.shutdown();
    return [empty, ...(await Promise.all(all))];`,

    `new AggregatorRegistry();
    const n = Number(process.env.N);
    jobs.inc(n);
    new Gauge({ name: 'mean', help: 'h', aggregator: 'average' }).set(n);
    new Gauge({ name: 'least', help: 'h', aggregator: 'min' }).set(n === 1 ? -Infinity : n);
    new Histogram({ name: 'sizes', help: 'h', buckets: [2] }).observe(n);
    if (!process.env.LIBRARY) await once(new Worker(__filename), 'exit');`,
  );

  const rest = [
    ...['mean 3', 'least -Inf'],
    ...['sizes_bucket{le="2"} 2', 'sizes_bucket{le="+Inf"} 3', 'sizes_sum 9', 'sizes_count 3'],
  ];
  expect(texts.map(samplesIn)).toEqual([
    [],
    ['jobs_total 209', ...rest],
    ['jobs_total 1209', ...rest],
  ]);
});

test("a worker's error rejects, and one that dies in a scrape is left out", async () => {
  const [error, text] = await inCluster(
    `const registry = new AggregatorRegistry();
    const [failing] = await Promise.all([start({ FATE: 'fail' }), start({})]);
    const error = await registry.clusterMetrics().catch(String);
    await once(failing.kill() ?? failing, 'exit');
    await start({ FATE: 'die' });
    return [error, await registry.clusterMetrics()];`,

    `const own = new Registry();
    new AggregatorRegistry();
    AggregatorRegistry.setRegistries(own);
    new Gauge({ name: 'up', help: 'h', registers: [own], collect() {
      if (process.env.FATE === 'fail') throw new Error('no database');
      if (process.env.FATE === 'die') process.kill(process.pid, 'SIGKILL');
      this.set(1);
    } });`,
  );

  expect(error).toBe('Error: no database');
  expect(samplesIn(text)).toEqual(['up 1']);
});

test('a worker that does not answer times out', async () => {
  const error = await inCluster(
    `await start({});
    const clock = load('sinon').useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
    const scrape = new AggregatorRegistry().clusterMetrics().catch(String);
    clock.tick(5000);
    return scrape;`,
    '',
  );
  expect(error).toMatch(
    /^Error: Operation timed out\. .*worker 1\. .* must make an AggregatorRegistry/,
  );
});

const [OURS, THEIRS] = ['shardmeter/prom-client', '@prometheus-io/client'];

// That package needs Node 22 for two methods of iterators, and for nothing else that runs here.
const ITERATOR_HELPERS = `for (const name of ['map', 'filter']) {
  Object.getPrototypeOf(new Map().values())[name] ??= function (f) { return [...this][name](f); };
}`;

test.for([OURS, THEIRS])(
  'a primary on %s keeps the counts of workers that shut down',
  async (library) => {
    const texts = await inCluster(
      `await Promise.all([1, 10].map((N) => start({ N, LIBRARY: N === 1 ? '${OURS}' : '${THEIRS}' })));
    const registry = new (load('${library}').ClusterRegistry)();
    await Promise.all(Object.values(cluster.workers).map((worker) => once(worker, 'message')));
    await Promise.all([start({ N: 100 }), start({ N: 1000, LIBRARY: '${THEIRS}' })]);

    const texts = [await registry.clusterMetrics()];
    for (const worker of Object.values(cluster.workers)) {
      worker.send('shut down');
      await said(worker, 'done');
      texts.push(await registry.clusterMetrics());
      await once(worker.kill() ?? worker, 'exit');
    }
    return [...texts, await registry.clusterMetrics()];`,

      `${ITERATOR_HELPERS}
    const registry = new ClusterRegistry();
    jobs.inc(Number(process.env.N));
    new Gauge({ name: 'least', help: 'h', aggregator: 'min' }).set(Number(process.env.N));
    process.on('message', async (message) => {
      if (message !== 'shut down') return;
      await Promise.all([registry.shutdown(), process.env.LIBRARY === '${THEIRS}' || registry.shutdown()]);
      process.send('done');
    });`,
    );

    const least = [['least 1'], ['least 10'], ['least 100'], ['least 1000'], [], []];
    expect(texts.map((text) => samplesIn(text).sort())).toEqual(
      least.map((rest) => ['jobs_total 1111', ...rest]),
    );
  },
);

test('a worker whose primary does not take its counts warns, and goes on', async () => {
  const warning = await inCluster(
    `return (await once(cluster.fork({ NODE_NO_WARNINGS: 1 }).on('message', (text) => text.length && finish(text)), 'exit'));`,
    `const warned = once(process, 'warning');
    await new AggregatorRegistry().shutdown(10);
    await new Promise(async () => process.send((await warned)[0].message));`,
  );
  expect(warning).toContain("did not take this worker's last counts");
});

test('joinCluster takes a drop-in registry', async () => {
  const join = `const view = load('shardmeter/cluster').joinCluster({ registry: client.register, directory });`;
  const text = await inCluster(
    `${join}
    await Promise.all([start({}), start({})]);
    for (;;) {
      const text = String(await load('shardmeter/prometheus').renderPrometheus(view));
      if (/^jobs_total 202/m.test(text) && /^waits_count 2/m.test(text)) return text;
    }`,

    `${join}
    jobs.inc();
    await once(new Worker(__filename), 'exit');
    new Histogram({ name: 'sizes', help: 'h', buckets: [] }).observe(2);
    new client.Summary({ name: 'waits', help: 'h', maxAgeSeconds: 60, ageBuckets: 2 }).observe(3);`,
  );

  expect(samplesIn(text)).toEqual(
    expect.arrayContaining(['sizes_bucket{le="+Inf"} 2', 'waits{quantile="0.5"} 3', 'waits_sum 6']),
  );
});

test('joinCluster merges gauges by their aggregator, and counts a stated total once', async () => {
  const join = `
    const { metrics } = load('shardmeter');
    metrics.include(client.register);
    const view = load('shardmeter/cluster').joinCluster({ timeout: '20s' });`;

  const texts = await inCluster(
    `${join}
    for (const VALUE of [10, 20, 60]) await start({ VALUE });
    const scrape = async () => String(await load('shardmeter/prometheus').renderPrometheus(view));
    return [await scrape(), await scrape(), await scrape()];`,

    `for (const aggregator of ['sum', 'min', 'max', 'average', 'first', 'omit']) {
      new Gauge({ name: aggregator, help: 'h', aggregator }).set(Number(process.env.VALUE));
    }
    new Counter({ name: 'stated', help: 'h', collect() { this.reset(); this.inc(1000); } });
    setInterval(() => client.register.metrics(), 1);
    ${join}`,
  );

  const expected = [
    'average 30',
    'first 10',
    'jobs_total 0',
    'max 60',
    'min 10',
    'stated 3000',
    'sum 90',
  ];
  for (const text of texts) {
    expect(samplesIn(text).filter((line) => !line.startsWith('shardmeter'))).toEqual(expected);
  }
});
