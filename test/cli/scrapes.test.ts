// The command on servers that are not ours: whatever Prometheus could scrape.

import { gzipSync } from 'node:zlib';
import { MetricRegistry } from 'shardmeter';
import { CONTENT_TYPES, renderPrometheus } from 'shardmeter/prometheus';
import { expect, test } from 'vitest';
import { readPrometheusProtobuf } from '../../src/cli/prometheus-protobuf';
import { readPrometheusText } from '../../src/cli/prometheus-text';
import { cellsOf, sandbox, serve } from '../support/inspection';

function summaryOf({ series }) {
  return series.map(({ name, kind, value }) => `${name} ${kind} ${value}`);
}

test('OpenMetrics is read, with every type, timestamps and exemplars', () => {
  const text = String.raw`# TYPE jobs counter
# UNIT jobs seconds
jobs_total{queue="a} # {b"} 7.0 1520879607.789 # {trace_id="x"} 1 1520879607.7
jobs_created{queue="a} # {b"} 1520430000.123
# TYPE build info
build_info{version="1"} 1
# TYPE door stateset
door{door="open"} 0
# TYPE wait gaugehistogram
wait_bucket{le="+Inf"} 3
wait_gcount 3
# TYPE size histogram
size_bucket{le="1.0"} 1 # {} 0.5
size_bucket{le="+Inf"} 4
size_created 1520430000
# TYPE odd unknown
odd -1.5E+3
# EOF
`;
  expect(summaryOf(readPrometheusText(text))).toEqual([
    'build_info{version=1} gauge 1',
    'door{door=open} gauge 0',
    'jobs_total{queue=a} # {b} counter 7',
    'odd gauge -1500',
    'size histogram 4',
    'wait_bucket{le=+Inf} gauge 3',
    'wait_gcount gauge 3',
  ]);
});

test('text is read with quoted names, blanks, a last comma and any line ending', () => {
  const text = [
    '# A comment with "one quote',
    '#  TYPE  "my.jobs"  counter',
    String.raw`{"my.jobs", "the queue"="a\n\"\\\d"} 2`,
    '  spaced { a = "1" , b="2", }\t3  1395066363000 \r',
    'none{} nan',
    '',
    'last +Inf',
  ].join('\n');

  expect(summaryOf(readPrometheusText(text))).toEqual([
    'last gauge undefined',
    'my.jobs{the queue=a\n"\\\\d} counter 2',
    'none gauge undefined',
    'spaced{a=1, b=2} gauge 3',
  ]);
});

test.each([
  ['a 1\nAll is well', 'line 2, "All is well", lacks a number'],
  ['a{b="c} 1', 'a closing quote'],
  ['a{b="c" 1', 'a closing brace'],
  ['a{b} 1', "a label's value"],
  ['{b="c"} 1', "a metric's name"],
  ['a 1 apple', 'a valid timestamp'],
])('%j is refused by its line and its fault', (text, message) => {
  expect(() => readPrometheusText(text)).toThrow(message);
});

test('the three formats of one registry read alike', async () => {
  const registry = new MetricRegistry();
  registry.counter('jobs', { monotonic: true, tags: { queue: 'é"' } }).inc(300);
  registry.gauge('level').setValue(-0.5);
  registry.timer('query').update(3, 'ms');
  registry.histogram('size', { buckets: [10, 100] }).update(40);

  const render = (format) => renderPrometheus(registry, { format, nativeHistograms: false });
  const { series } = readPrometheusText(String(await render('text')));
  expect(series).toHaveLength(4);
  expect(readPrometheusText(String(await render('openmetrics'))).series).toEqual(series);

  const protobuf = await render('protobuf');
  expect(readPrometheusProtobuf(protobuf).series).toEqual(series);
  expect(() => readPrometheusProtobuf(protobuf.subarray(0, -1))).toThrow('cut short');
});

const TEXT = '# TYPE jobs_total counter\njobs_total 7\n';
const typed = (type, body) => (response) => response.setHeader('Content-Type', type).end(body);
const plain = typed('text/plain', TEXT);

async function protobuf(response) {
  const registry = new MetricRegistry();
  registry.counter('jobs', { monotonic: true }).inc(7);
  typed(CONTENT_TYPES.protobuf, await renderPrometheus(registry, { format: 'protobuf' }))(response);
}

test.each([
  ['OpenMetrics', '', { '/metrics': typed(CONTENT_TYPES.openmetrics, `${TEXT}# EOF\n`) }],
  ['protobuf', '', { '/metrics': protobuf }],
  ['text labelled as HTML', '/metrics', { '/metrics': typed('text/html', TEXT) }],
  ['a path of its own', '/actuator/prometheus', { '/actuator/prometheus': plain }],
  ['a last slash', '/metrics/', { '/metrics/': plain }],
  ['a query', '/federate?match[]=up', { '/federate?match[]=up': plain }],
  [
    'gzip and no type',
    '/',
    { '/': (response) => response.setHeader('Content-Encoding', 'gzip').end(gzipSync(TEXT)) },
  ],
  [
    'a redirect',
    '',
    { '/metrics': (response) => response.writeHead(307, { Location: '/m' }).end(), '/m': plain },
  ],
  [
    'JSON of its own kind for those who take JSON',
    '',
    {
      '/metrics': (response, { headers }) =>
        (headers.accept.includes('json') ? typed('application/json', '{}') : plain)(response),
    },
  ],
])('snapshot reads a server with %s', async (_, path, routes) => {
  const address = await serve(routes);
  const { stdout, stderr } = await sandbox().shardmeter('snapshot', address + path);
  expect([stderr, cellsOf(stdout)[1]?.slice(0, 3)]).toEqual(['', ['jobs_total', 'counter', '7']]);
});

test('no redirect to another origin is followed, and no error shows the query', async () => {
  let visits = 0;
  const other = await serve({ '/': (response) => (visits++, plain(response)) });
  const address = await serve({
    '/away?key=hunter2': (response) => response.writeHead(302, { Location: `//${other}/` }).end(),
  });

  const { stderr } = await sandbox().shardmeter('snapshot', `${address}/away?key=hunter2`);
  expect([stderr, visits]).toEqual([`shardmeter: http://${address}/away answered 302: Found\n`, 0]);
});

test.each(['\r\n', '\r'])('lines may end in %j', (end) => {
  const text = ['# TYPE jobs counter', 'jobs 7', 'queue 2', ''].join(end);
  expect(summaryOf(readPrometheusText(text))).toEqual(['jobs counter 7', 'queue gauge 2']);
});
