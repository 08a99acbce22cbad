import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { MetricRegistry } from 'shardmeter';
import { StatsdReporter } from 'shardmeter/reporters';
import { expect, test } from 'vitest';
import { rising } from '../support/awkward-registry';
import { PROJECT, temporaryFolder } from '../support/processes';
import { eventually, LOOPBACK } from '../support/receivers';
import { lookalikeRegistry } from '../support/statsd-lookalikes';
import { freePort, startDaemon } from './support/daemons';
import {
  freeUdpPort,
  SERVICE_VALUES,
  serviceRegistry,
  untilListening,
} from './support/fed-daemons';

/** Prints what the server holds at each flush. */
const BACKEND = `
  exports.init = (startTime, config, events) => {
    events.on('flush', (time, { counters, gauges }) => {
      console.log(JSON.stringify({ counters, gauges }));
    });
    return true;
  };`;

/** The server calls `util.log`, which Node has dropped since 23. */
const PRELOAD = `require('node:util').log ??= () => {};`;

/** Starts etsy's statsd. `stored()` has each gauge, and each counter's sum over all flushes. */
async function startStatsd() {
  const folder = temporaryFolder();
  const write = (name, text) => (writeFileSync(join(folder, name), text), join(folder, name));
  const port = await freeUdpPort();
  const config = {
    address: LOOPBACK,
    port,
    mgmt_address: LOOPBACK,
    mgmt_port: await freePort(),
    flushInterval: 100,
    backends: [write('backend.cjs', BACKEND)],
  };

  const daemon = startDaemon(process.execPath, [
    `--require=${write('preload.cjs', PRELOAD)}`,
    join(PROJECT, 'node_modules/statsd/stats.js'),
    write('config.js', JSON.stringify(config)),
  ]);
  await untilListening('udp', port, daemon);

  const stored = () => {
    const values = new Map();
    for (const line of daemon.output().match(/^\{.*\}$/gm) ?? []) {
      const { counters, gauges } = JSON.parse(line);
      for (const [name, value] of Object.entries(gauges)) values.set(name, value);
      for (const [name, change] of Object.entries(counters)) {
        values.set(name, (values.get(name) ?? 0) + change);
      }
    }
    expect(values.get('statsd.bad_lines_seen')).toBe(0);
    return Object.fromEntries([...values].filter(([name]) => !name.startsWith('statsd.')));
  };
  return { target: { host: LOOPBACK, port, timeout: '30s' }, stored };
}

test("etsy's statsd takes every kind of metric", async () => {
  const { target, stored } = await startStatsd();
  await new StatsdReporter(serviceRegistry(), { ...target, server: 'etsy' }).report();

  await eventually(() => expect(Object.keys(stored())).toHaveLength(SERVICE_VALUES));
  expect(stored()).toMatchObject({
    'fine.negative': -2.5,
    'fine.small': 0.000045322,
    'requests.method.GET.count': 300,
    'db.query.max': 12,
  });
});

test("etsy's statsd keeps every series apart", async () => {
  const { target, stored } = await startStatsd();
  const { registry, values } = lookalikeRegistry();
  await new StatsdReporter(registry, { ...target, server: 'etsy' }).report();

  await eventually(() => expect(rising(Object.values(stored()))).toEqual(values));
});

test("etsy's statsd follows a counter and a gauge down and up", async () => {
  const { target, stored } = await startStatsd();
  const registry = new MetricRegistry();
  const reporter = new StatsdReporter(registry, { ...target, server: 'etsy' });

  for (const level of [5, -2, -7, 0, 3]) {
    const counter = registry.counter('active');
    counter.inc(level - counter.getCount());
    registry.gauge('level').setValue(level);

    await reporter.report();
    await eventually(() => expect(stored()).toEqual({ 'active.count': level, level }));
  }
});
