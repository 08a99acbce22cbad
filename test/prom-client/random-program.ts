// Random programs against the prom-client API. A step is a line of source, so that a failing
// sequence can be read and pasted. `c` is the library, `r` its registries, `m` the metrics, `kids`
// what labels() gave and `timers` what startTimer() gave.

import { seededBelow } from '../support/seeded-below';

const KINDS = ['Counter', 'Gauge', 'Histogram', 'Summary'];
const NAMES = ['a', 'jobs_total', 'b:c', 'Zed', 'x_seconds', 'y_total_total'];
const LABEL_NAMES = [[], [], ['a'], ['b', 'a'], ['method', 'code', 'Z'], ['_', 'a', 'b', 'code']];

// prettier-ignore
const LABEL_VALUES = [
  "'x'", "'x'", "'y'", "''", '1', "'1'", '200', '0.5', '-0', 'NaN', 'true', "'true'", 'null',
  'undefined', '7n', String.raw`'q"\\\n'`, "'é😀'", String.raw`'\0\x01'`, "'__proto__'", "'{}, #'",
  '[1, 2]', '{}',
];
const VALUES = ['1', '2', '0.1', '0.2', '0.005', '7.25', '1e21', '4294967296', '3e-9'];
const SIGNED = ['0', '-0', '-1', '-0.3'];
const BAD_VALUES = ["'3'", "'x'", 'Infinity', '-Infinity', '{}', 'true', '5n', 'undefined', 'null'];

// prettier-ignore
const BUCKETS = [
  '[]', '[1]', '[0.1, 0.2, 5]', '[-0.5, 0, 1]', '[5, 1, 5, 9]', '[1, Infinity]', "['1', NaN, 3]",
  'c.linearBuckets(0.1, 0.1, 20)', 'c.exponentialBuckets(0.001, 3, 9)',
];

// prettier-ignore
const BAD_OPTIONS = [
  "name: ''", "name: '1x'", 'help: undefined', "labelNames: ['a-b']", "labelNames: ['le']",
  "labelNames: ['quantile']", 'labelNames: null', 'collect: 1', 'enableExemplars: true',
];

// prettier-ignore
const LOOSE_CALLS = [
  'new c.Counter()', "new c.Gauge('name')", "new c.Registry('text/html')", "r[1].setContentType('x')",
  'c.linearBuckets(1, 2, 0)', 'c.linearBuckets(1, 2, 1.5)', 'c.exponentialBuckets(0, 2, 3)',
  'c.exponentialBuckets(1, 1, 3)', 'c.exponentialBuckets(1, 2, 0)', 'c.Registry.merge([])',
  "c.validateMetricName('a.b')", "c.validateMetricName(':a1')", 'c.AggregatorRegistry.setRegistries(1)',
];

export function randomProgram(seed, length) {
  const below = seededBelow(seed);
  const pick = (list) => list[below(list.length)];
  const sometimes = (oneIn) => below(oneIn) === 0;
  const registry = () => `r[${below(3)}]`;
  const metrics = [];
  const kids = [];
  let timers = 0;

  function labels({ labelNames }) {
    const given = labelNames.filter(() => !sometimes(5));
    if (sometimes(4)) given.reverse();
    if (sometimes(25)) given.push('undeclared');
    const values = sometimes(2) ? LABEL_VALUES.slice(0, 3) : LABEL_VALUES;
    return `{ ${given.map((name) => `${name}: ${pick(values)}`).join(', ')} }`;
  }

  function positional({ kind, labelNames }) {
    const length = labelNames.length + (sometimes(12) ? 1 : 0);
    const values = Array.from({ length }, () => pick(LABEL_VALUES));

    // A first null stands for an object of labels. A summary's TypeError for that is worded otherwise.
    return values.join(', ').replace(/^null/, kind === 'Summary' ? '0' : '$&');
  }

  // A summary's are above 0, so that a quantile is 0 exactly when there are no values.
  function value({ kind }) {
    if (sometimes(12)) return pick(kind === 'Counter' ? BAD_VALUES : [...BAD_VALUES, 'NaN']);
    return pick(kind !== 'Summary' && sometimes(5) ? SIGNED : VALUES);
  }

  const exemplar = () => pick(["{ trace: 'a' }", '{ id: 1, b: "\\"" }', '{}']);

  function define() {
    const kind = pick(KINDS);
    const labelNames = pick(LABEL_NAMES);
    const hasExemplars = sometimes(5);
    const metric = { kind, labelNames, at: `m[${metrics.length}]`, hasExemplars };
    const options = [
      `name: '${pick(NAMES)}${sometimes(3) ? '' : `${metrics.length}${pick(['', '_total'])}`}'`,
      `help: ${pick(["'Help'", String.raw`'Two\nlines \\ "'`])}`,
      `labelNames: ${JSON.stringify(labelNames)}`,
      hasExemplars
        ? 'enableExemplars: true, registers: [r[2]]'
        : pick([
            'unknown: 1',
            'registers: []',
            'registers: [r[1]]',
            'registers: [r[0], r[1], r[2]]',
          ]),
    ];

    if (sometimes(4)) {
      options.push(`aggregator: '${pick(['min', 'max', 'first', 'average', 'omit'])}'`);
    }
    if (kind === 'Histogram' && !sometimes(4)) options.push(`buckets: ${pick(BUCKETS)}`);
    if (kind === 'Summary' && sometimes(2)) {
      options.push(`percentiles: ${pick(['[]', '[0.5, 1]'])}`);
    }
    if (kind === 'Summary' && sometimes(2)) {
      const steps = pick(['1', '2', '5', 'undefined']);
      options.push(`maxAgeSeconds: 10, ageBuckets: ${steps}, pruneAgedBuckets: ${sometimes(2)}`);
    }
    if (sometimes(5)) {
      const body = `${sometimes(2) ? 'this.reset(); ' : ''}${record({ ...metric, at: 'this' })}`;
      options.push(`${sometimes(2) ? 'async ' : ''}collect() { try { ${body} } catch {} }`);
    }
    if (sometimes(12)) options.push(pick(BAD_OPTIONS));

    metrics.push(metric);
    return `void (${metric.at} = new c.${kind}({ ${options.join(', ')} }))`;
  }

  function verb({ kind }) {
    if (kind === 'Gauge') return pick(['set', 'set', 'inc', 'dec']);
    return kind === 'Counter' ? 'inc' : 'observe';
  }

  function record(metric) {
    const { at, kind, hasExemplars } = metric;
    if (hasExemplars && (kind === 'Counter' || kind === 'Histogram')) {
      const fields = [`labels: ${labels(metric)}`, `value: ${value(metric)}`];
      fields.push(`exemplarLabels: ${exemplar()}`);
      return `void ${at}.${verb(metric)}({ ${fields.filter(() => !sometimes(5)).join(', ')} })`;
    }

    const given = [labels(metric), value(metric)].filter(() => !sometimes(5));
    return `void ${at}.${verb(metric)}(${given.join(', ')})`;
  }

  const withMetric = (step) => () => step(pick(metrics));
  const selector = (metric) => (sometimes(2) ? labels(metric) : positional(metric));

  const steps = [
    [3, define],
    [30, withMetric(record)],
    [
      4,
      withMetric(
        (one) => `void (kids[${kids.push(one) - 1}] = ${one.at}.labels(${selector(one)}))`,
      ),
    ],
    [8, () => useKid(below(kids.length || 1))],
    [3, withMetric((one) => `${one.at}.remove(${selector(one)})`)],
    [1, withMetric(({ at }) => `${at}.reset()`)],
    [2, withMetric((one) => `${one.at}.zero?.(${labels(one)})`)],
    [1, withMetric((one) => `${one.at}.setToCurrentTime?.(${sometimes(2) ? labels(one) : ''})`)],
    [2, withMetric((one) => `void (timers[${timers++}] = ${one.at}.startTimer?.(${labels(one)}))`)],
    [3, withMetric((one) => `timers[${below(timers || 1)}]?.(${sometimes(2) ? labels(one) : ''})`)],
    [3, () => `tick(${pick([1, 250, 2000, 2000, 5000, 11_000])})`],
    [3, withMetric(({ at }) => `${at}.get()`)],
    [1, withMetric(({ at }) => `hashValues(${at})`)],
    [6, () => `${registry()}.metrics()`],
    [3, () => `${registry()}.getMetricsAsJSON()`],
    [1, () => `${registry()}.getMetricsAsArray().map(({ name }) => name)`],
    [1, () => `Object.keys(${registry()}._metrics)`],
    [1, withMetric(({ at }) => `${registry()}.getSingleMetricAsString(${at}.name)`)],
    [1, withMetric(({ at }) => `${registry()}.getSingleMetric(${at}.name) === ${at}`)],
    [2, withMetric(({ at }) => `${registry()}.registerMetric(${at})`)],
    [1, withMetric(({ at }) => `${registry()}.removeSingleMetric(${at}.name)`)],
    [1, () => `${registry()}.${pick(['clear', 'resetMetrics'])}()`],
    [
      2,
      () =>
        `${registry()}.setDefaultLabels(${labels({ labelNames: pick([['app', 'a'], ['le']]) })})`,
    ],
    [1, () => `c.Registry.merge([${registry()}, ${registry()}]).metrics()`],
    [1, () => `aggregate(${registry()}, ${registry()})`],
    [1, () => pick(LOOSE_CALLS)],
  ].flatMap(([weight, step]) => Array(weight).fill(step));

  function useKid(index) {
    const metric = kids[index];
    if (!metric) return record(pick(metrics));
    if (sometimes(6)) return `void (timers[${timers++}] = kids[${index}].startTimer?.())`;
    return `void kids[${index}].${verb(metric)}(${sometimes(4) ? '' : value(metric)})`;
  }

  const program = [define(), define(), define()];
  while (program.length < length) program.push(pick(steps)());
  return [...program, 'r[0].metrics()', 'r[1].metrics()', 'r[2].metrics()'];
}
