// An OTLP receiver on loopback. It decodes with the code that OpenTelemetry generated from the
// protocol's own definitions, as released in `@opentelemetry/otlp-transformer` 0.208.

import { once } from 'node:events';
import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { gunzipSync } from 'node:zlib';
import root from 'otlp-definitions/build/src/generated/root.js';
import { onTestFinished } from 'vitest';

export const { ExportMetricsServiceRequest: Request, ExportMetricsServiceResponse: Response } =
  root.opentelemetry.proto.collector.metrics.v1;

export function decodeRequest(bytes) {
  const message = Request.decode(bytes);
  const problem = Request.verify(message);
  if (problem) throw new Error(problem);
  return Request.toObject(message, { longs: Number, enums: String });
}

/** An integer stays apart from a double, as a bigint. */
function valueOf({ stringValue, boolValue, intValue, doubleValue, arrayValue }) {
  if (intValue !== undefined) return BigInt(intValue);
  return (
    stringValue ?? boolValue ?? doubleValue ?? (arrayValue?.values ?? null)?.map(valueOf) ?? null
  );
}

export function attributesOf(keyValues = []) {
  return Object.fromEntries(keyValues.map(({ key, value }) => [key, valueOf(value)]));
}

/** The metrics of some requests by name, each with its `type`, its `scope` and all its `points`. */
export function metricsIn(requests) {
  const found = {};
  const scopes = requests.flatMap(({ message }) => message.resourceMetrics[0].scopeMetrics);

  for (const { scope, schemaUrl, metrics } of scopes) {
    for (const { name, description, unit, ...rest } of metrics) {
      const [[type, { dataPoints, ...data }]] = Object.entries(rest);
      found[name] ??= { type, description, unit, scope, schemaUrl, ...data, points: [] };
      for (const point of dataPoints) {
        found[name].points.push({ ...point, attributes: attributesOf(point.attributes) });
      }
    }
  }
  return found;
}

/**
 * Each request is answered by the next function of `answers`, which gets the response, or else
 * accepted. `take()` gives the metrics of the requests since it was last called.
 */
export async function otlpReceiver() {
  const requests = [];
  const answers = [];

  const server = createServer(async (request, response) => {
    const { url, method, headers } = request;
    const sent = await buffer(request);
    const body = headers['content-encoding'] === 'gzip' ? gunzipSync(sent) : sent;
    const time = performance.now();

    requests.push({ url, method, headers, body, time, message: decodeRequest(body) });
    (answers.shift() ?? (() => response.end()))(response);
  });
  onTestFinished(() => void server.close().closeAllConnections());
  await once(server.listen(0, '127.0.0.1'), 'listening');

  const origin = `http://127.0.0.1:${server.address().port}`;
  const take = () => metricsIn(requests.splice(0));

  // The timeout is for a loaded machine. A test of timeouts gives its own.
  return {
    origin,
    target: { url: `${origin}/v1/metrics`, timeout: '45s' },
    requests,
    answers,
    take,
  };
}

/** For `answers`. */
export function answer(status, headers = {}, body = undefined) {
  return (response) => response.writeHead(status, headers).end(body);
}
