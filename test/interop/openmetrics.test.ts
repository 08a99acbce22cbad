import fc from 'fast-check';
import { MetricRegistry, SlidingWindowReservoir } from 'shardmeter';
import { renderPrometheus } from 'shardmeter/prometheus';
import { beforeAll, expect, test } from 'vitest';
import { AWKWARD_VALUES } from '../support/awkward-text';
import { captureWarnings } from '../support/checks';
import { run } from '../support/processes';
import { installFromDebian } from './support/daemons';

beforeAll(() => installFromDebian('python3-prometheus-client'));

/** For each scrape in a list: how many samples the strict parser found, or why it refused. */
const PARSE = `
import json, sys
from prometheus_client.openmetrics.parser import text_string_to_metric_families

def outcome(text):
    try:
        return sum(len(family.samples) for family in text_string_to_metric_families(text))
    except Exception as error:
        return repr(error)

print(json.dumps([outcome(text) for text in json.load(sys.stdin.buffer)]))`;

async function parse(scrapes) {
  const input = JSON.stringify(scrapes);
  const { stdout, stderr } = await run('/usr/bin/python3', ['-c', PARSE], { input });
  expect(stderr).toBe('');
  return JSON.parse(stdout);
}

/** Few words, so that names often meet. */
const SUFFIXES = ['created', 'total', 'sum', 'count', 'bucket', 'seconds', 'info', 'gsum'];
const key = fc
  .tuple(
    fc.constantFrom('a', 'a', 'a', '9', '_', 'é'),
    fc.constantFrom('.', '_'),
    fc.array(fc.constantFrom('created', ...SUFFIXES), { maxLength: 2 }),
  )
  .map(([first, separator, rest]) => [first, ...rest].join(separator));

const text = fc.oneof(
  fc.constantFrom(...AWKWARD_VALUES, '', ' ', '}', '{', ' # ', ' # {a="b"} 1', ',', '\r', '\u2028'),
  fc.string({ unit: 'binary', maxLength: 4 }),
);
const tagName = fc.constantFrom('a', 'a.b', 'a_b', 'le', 'quantile', '__name__', '9', '東京');
const tags = fc.dictionary(tagName, text, { maxKeys: 2 });

const value = fc.oneof(
  fc.integer({ min: -3, max: 9 }),
  fc.double({ noNaN: true, noDefaultInfinity: true }),
  fc.constantFrom(Number.MAX_VALUE, -Number.MAX_VALUE),
);
const bounds = fc.subarray([-1, 0, 1e-7, 1, 2.5, 1e21], { minLength: 1 });

const family = fc.record({
  key,
  kind: fc.constantFrom('counter', 'monotonic', 'meter', 'gauge', 'histogram', 'sample', 'timer'),
  buckets: fc.option(bounds, { nil: undefined, freq: 2 }),
  description: text,
  unit: fc.constantFrom(undefined, ...SUFFIXES),
  series: fc.array(
    fc.record({
      tags,
      values: fc.array(value, { maxLength: 4 }),
      exemplar: fc.option(tags, { nil: undefined }),
    }),
    { minLength: 1, maxLength: 3 },
  ),
});

function recorderOf(registry, { key, kind, buckets, description, unit }, tags) {
  const options = { description, unit, tags };
  const sample = { reservoir: new SlidingWindowReservoir(2) };

  return {
    counter: (value, exemplar) => registry.counter(key, options).inc(value, exemplar),
    monotonic: (value, exemplar) =>
      registry.counter(key, { ...options, monotonic: true }).inc(value, exemplar),
    meter: (value, exemplar) => registry.meter(key, options).mark(value, exemplar),
    gauge: (value) => registry.gauge(key, () => value * 2, options),
    histogram: (value, exemplar) =>
      registry.histogram(key, { ...options, buckets }).update(value, exemplar),
    sample: (value, exemplar) =>
      registry.histogram(key, { ...options, ...sample, buckets }).update(value, exemplar),
    timer: (value, exemplar) =>
      registry.timer(key, { description, tags, buckets }).update(value, 'seconds', exemplar),
  }[kind];
}

async function scrapesOf(families) {
  using registry = new MetricRegistry();
  for (const family of families) {
    for (const { tags, values, exemplar } of family.series) {
      for (const value of values) recorderOf(registry, family, tags)(value, exemplar);
    }
  }

  const render = async (format) => String(await renderPrometheus(registry, { format }));
  return { openMetrics: await render('openmetrics'), text: await render('text') };
}

test("Python's strict parser takes any registry, and finds every sample of the text format", async () => {
  captureWarnings();
  const registries = fc.uniqueArray(family, { selector: ({ key }) => key, maxLength: 8 });

  const scrapes = [];
  for (const families of fc.sample(registries, { seed: 13, numRuns: 1000 })) {
    scrapes.push(await scrapesOf(families));
  }

  const outcomes = await parse(scrapes.map(({ openMetrics }) => openMetrics));
  for (const [index, { openMetrics, text }] of scrapes.entries()) {
    const samples = text.split('\n').filter((line) => /^[^#]/.test(line));
    expect(outcomes[index], openMetrics).toBe(samples.length);
  }
});

test('the parser is strict', async () => {
  const [outcome] = await parse(['# TYPE h summary\nh_sum -1\nh_count 1\n# EOF\n']);
  expect(outcome).toContain('cannot be negative');
});
