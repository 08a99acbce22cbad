// The cases for a bare node:http server. Each library records the same things: a duration by method,
// route and status, the active requests, and errors, timeouts and aborts. A case gives a function
// that tells how many durations it has.

const ROUTE = '/';
const TROUBLES = ['errors', 'timeouts', 'aborts'];

/** What a user of a library without an instrument for servers would write. */
function instrumentByHand(server, { addActive, observe, count }) {
  server.on('connection', (socket) => {
    socket.on('timeout', () => socket._httpMessage && count('timeouts'));
  });

  server.prependListener('request', (request, response) => {
    const start = performance.now();
    addActive(1);

    response.on('close', () => {
      const status = response.writableFinished ? response.statusCode : 'aborted';
      if (status === 'aborted') count('aborts');
      else if (status >= 500) count('errors');

      observe({ method: request.method, route: ROUTE, status }, (performance.now() - start) / 1000);
      addActive(-1);
    });
  });
}

const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);

async function shardmeter(server) {
  const { metrics } = await import('shardmeter');
  const { instrumentServer } = await import('shardmeter/http');

  instrumentServer(server, { route: () => ROUTE });
  return () => sum([...metrics.getTimers().values()].map((timer) => timer.getCount()));
}

export async function monitored(app, options) {
  const { metrics } = await import('shardmeter');
  const { monitor } = await import('shardmeter/monitor');

  monitor(app, options);
  const isRequests = ({ key }) => key === 'http.server.requests';
  return () => sum([...metrics.getTimers(isRequests).values()].map((timer) => timer.getCount()));
}

/** For a histogram of prom-client. */
export async function countIn(histogram) {
  const { values } = await histogram.get();
  return sum(values.map(({ metricName, value }) => (metricName.endsWith('_count') ? value : 0)));
}

async function promClient(server, { runtime = true } = {}) {
  const { collectDefaultMetrics, Counter, Gauge, Histogram } = (await import('prom-client'))
    .default;
  if (runtime) collectDefaultMetrics();

  const named = (name) => ({ name, help: name });

  const active = new Gauge(named('active'));
  const counters = Object.fromEntries(TROUBLES.map((name) => [name, new Counter(named(name))]));
  const labelNames = ['method', 'route', 'status'];
  const requests = new Histogram({ ...named('requests'), labelNames });

  instrumentByHand(server, {
    addActive: (amount) => active.inc(amount),
    observe: (tags, seconds) => requests.observe(tags, seconds),
    count: (name) => counters[name].inc(),
  });

  return () => countIn(requests);
}

async function openTelemetry(server) {
  const { MeterProvider, MetricReader } = await import('@opentelemetry/sdk-metrics');
  const reader = new MetricReader();
  const provider = new MeterProvider({ readers: [reader] });
  const meter = provider.getMeter('bench');

  const runtime = await import('@opentelemetry/instrumentation-runtime-node');
  new runtime.RuntimeNodeInstrumentation().setMeterProvider(provider);

  const requests = meter.createHistogram('requests');
  const active = meter.createUpDownCounter('active');
  const counters = Object.fromEntries(TROUBLES.map((name) => [name, meter.createCounter(name)]));

  instrumentByHand(server, {
    addActive: (amount) => active.add(amount),
    observe: (tags, seconds) => requests.record(seconds, tags),
    count: (name) => counters[name].add(1),
  });

  return async () => {
    const { scopeMetrics } = (await reader.collect()).resourceMetrics;
    const { metrics } = scopeMetrics.find(({ scope }) => scope.name === 'bench');
    const { dataPoints } = metrics.find(({ descriptor }) => descriptor.name === 'requests');
    return sum(dataPoints.map(({ value }) => value.count));
  };
}

/** The cheapest way we know to follow a request. A second `request` listener would cost more. */
function followRequests(server, start, stop) {
  const STARTED = Symbol('started');
  const { emit } = server;

  function onClose() {
    stop(this[STARTED]);
  }

  server.emit = function (event, request, response) {
    if (event === 'request') {
      response[STARTED] = start();
      response.on('close', onClose);
    }
    return emit.apply(this, arguments);
  };
}

/** A control, with no library and nothing recorded. */
function clockAlone(server) {
  const { hrtime } = process;
  const elapsed = new Float64Array(1);

  function tick() {
    const time = hrtime();
    return time[0] * 1e9 + time[1];
  }

  followRequests(server, tick, (start) => (elapsed[0] += tick() - start));
}

/** A control that records a duration, but has no tags, active requests or troubles. */
async function oneTimer(server) {
  const { metrics } = await import('shardmeter');
  const timer = metrics.timer('requests');

  followRequests(
    server,
    () => timer.time(),
    (stopwatch) => stopwatch.stop(),
  );
  return () => timer.getCount();
}

export const NODE_CASES = {
  bare: () => undefined,
  // The same server again, so that the table shows what no difference looks like.
  'bare, again': () => undefined,
  'clock and listener': clockAlone,
  'and one timer': oneTimer,
  instrumentServer: shardmeter,
  monitor: (server) => monitored(server, { route: () => ROUTE }),
  'monitor, no runtime': (server) => monitored(server, { route: () => ROUTE, runtime: false }),
  'prom-client': promClient,
  'prom-client, no runtime': (server) => promClient(server, { runtime: false }),
  OpenTelemetry: openTelemetry,
};
