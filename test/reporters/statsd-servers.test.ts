// Neither server can be installed from a package, so each is a model here, made from its source.

import { MetricRegistry } from 'shardmeter';
import { StatsdReporter } from 'shardmeter/reporters';
import { describe, expect, it } from 'vitest';
import { rising } from '../support/awkward-registry';
import { linesOf, udpReceiver } from '../support/receivers';
import { lookalikeRegistry } from '../support/statsd-lookalikes';

/** Gives a function that reports and returns the lines that arrived. */
async function reporting(registry, options) {
  const { target, drain } = await udpReceiver();
  const reporter = new StatsdReporter(registry, { ...target, ...options });
  return () => reporter.report().then(drain).then(linesOf);
}

function parse(line) {
  const [, name, value, tags] = /^([^:]+):([^|]+)\|[cg](?:\|#([^|]+))?$/.exec(line);
  return { name, value: Number(value), tags: tags?.split(',') ?? [] };
}

function inStatsdExporter({ name, tags }) {
  const escape = (text) =>
    text
      .replace(/--+/g, '-')
      .replace(/\W/gu, '_')
      .replace(/^(?=\d)/, '_');
  const labels = new Map(
    tags.flatMap((tag) => {
      const [, key, value] = /^([^:]+):(.+)$/s.exec(tag) ?? [];
      return key ? [[escape(key), value]] : [];
    }),
  );
  return [...labels.keys()].some((key) => key.startsWith('__'))
    ? undefined
    : JSON.stringify([escape(name), [...labels].sort()]);
}

function inDatadog({ name, tags }) {
  let stored = '';
  for (const character of name.replace(/^[^a-z]*/i, '')) {
    if (/[a-z\d]/i.test(character)) stored += character;
    else if (character === '.') stored = `${stored.replace(/_$/, '')}.`;
    else if (!/[._]$/.test(stored)) stored += '_';
  }

  const kept = tags
    .filter((tag) => !/^(host:|dd\.internal\.)/.test(tag))
    .map((tag) =>
      tag
        .toLowerCase()
        .replace(/^\P{L}+/u, '')
        .slice(0, 200),
    )
    .map((tag) => tag.replace(/[^\p{L}\d:./-]+/gu, '_').replace(/_$/, ''));
  return stored ? JSON.stringify([stored.replace(/_$/, ''), [...new Set(kept)].sort()]) : undefined;
}

describe.each([
  ['statsd_exporter', inStatsdExporter],
  ['datadog', inDatadog],
])('%s', (server, seriesOf) => {
  async function storedValues(registry, options) {
    const samples = (await (await reporting(registry, options))()).map(parse);
    const stored = new Map(samples.map((sample) => [seriesOf(sample), sample.value]));
    stored.delete(undefined);
    return rising(stored.values());
  }

  it.each([false, true])('keeps every series apart, with tagsInPath %s', async (tagsInPath) => {
    const { registry, values } = lookalikeRegistry();
    expect(await storedValues(registry, { server, tagsInPath })).toEqual(values);
  });

  it('merges some without the option', async () => {
    const { registry, values } = lookalikeRegistry();
    expect((await storedValues(registry, {})).length).toBeLessThan(values.length);
  });
});

it('statsd_exporter gets a counter that may fall as a gauge', async () => {
  const registry = new MetricRegistry();
  const report = await reporting(registry, { server: 'statsd_exporter' });
  registry.counter('active').inc(5);
  registry.counter('done', { monotonic: true, tags: { 'job.id': '' } }).inc(5);
  await report();

  registry.counter('active').dec(7);
  expect(await report()).toEqual([
    'active.count:0|g',
    'active.count:-2|g',
    'done.count:0|c|#job_id:(empty)',
  ]);
});

it("Datadog gets ordinary tags as it stores them, and none of its agent's own", async () => {
  const registry = new MetricRegistry();
  const tags = { host: 'db1', method: 'GET', route: '/users/:id', city: '東京', service: 'shop' };
  registry.meter('calls', { tags }).mark();

  const report = await reporting(registry, { server: 'datadog' });
  expect(await report()).toContain(
    'calls.count:1|c|#city:東京,exported_host:db1,method:get,route:/users/:id,service:shop',
  );
});
