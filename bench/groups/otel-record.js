import { latencies, requests } from '../data.js';
import { fasterThanSdk, forProviders } from '../opentelemetry.js';

const all = requests().map((request) => ({ ...request, status: Number(request.status) }));
const micros = latencies();

export default {
  title: "OpenTelemetry's API: record(v, five attributes), among 400 series",
  goals: [fasterThanSdk(6)],
  cases: forProviders((make) => {
    const histogram = make().meter.createHistogram('bench');

    return (index) => {
      const { method, route, status } = all[index];
      histogram.record(micros[index] / 1000, {
        'http.request.method': method,
        'http.route': route,
        'http.response.status_code': status,
        'url.scheme': 'https',
        'network.protocol.version': '1.1',
      });
    };
  }),
};
