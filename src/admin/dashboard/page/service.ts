import type { Overview, RouteOrder, Service } from '../wire.js';
import { byId, setText } from './dom.js';
import { figureList } from './figures.js';
import { nanoseconds, orMissing, percent, perSecond } from './format.js';
import { errorTone, latencyText, noteOf, routeTable } from './route-table.js';
import { TimeChart } from './time-chart.js';
import type { ChangeView, View } from './view.js';

const KEEP_MILLIS = 5 * 60_000;

type Point = { time: number } & Partial<Record<'rate' | 'errors' | 'p50' | 'p99', number>>;

/** The requests of all routes together, and a table of the routes. */
export class ServicePanel {
  readonly #showFigures = figureList(byId('service-figures'));
  readonly #showRoutes: (service: Service, order: RouteOrder) => void;

  readonly #traffic = new TimeChart(byId('traffic-chart'), [
    { field: 'rate', label: 'All', hue: 'first', filled: true },
    { field: 'errors', label: 'Errors', hue: 'third' },
  ]);
  readonly #latency = new TimeChart(byId('latency-chart'), [
    { field: 'p50', label: 'p50', hue: 'first' },
    { field: 'p99', label: 'p99', hue: 'third' },
  ]);
  #points: Point[] = [];

  constructor(change: ChangeView) {
    this.#showRoutes = routeTable(byId('service'), change);
  }

  /** Readings were missed, so no line may join the next one to the last. */
  interrupt(): void {
    const last = this.#points.at(-1);
    if (last?.rate !== undefined) this.#points.push({ time: last.time + 1 });
  }

  show({ time, service }: Overview, { order }: View): void {
    byId('service').hidden = service === undefined;
    if (!service) return;

    const { rate, errorShare, p50, p99 } = service;
    this.#showFigures([
      ['Requests', orMissing(perSecond, rate)],
      ['Errors', orMissing(percent, errorShare), errorTone(errorShare)],
      ['p50', latencyText(p50)],
      ['p99', latencyText(p99)],
    ]);
    setText(byId('service-note'), noteOf(service));

    this.#showRoutes(service, order);

    this.#record(time, service);
    this.#traffic.show(this.#points, perSecond);
    this.#latency.show(this.#points, nanoseconds);
  }

  /** Figures since the start say nothing of this moment, and stay out of the charts. */
  #record(time: number, { seconds, rate, errorShare, p50, p99 }: Service): void {
    const latencies = seconds === undefined ? {} : { p50: p50?.nanos, p99: p99?.nanos };
    const kept = this.#points.filter((one) => one.time < time && one.time > time - KEEP_MILLIS);
    const errors = rate && (errorShare === undefined ? undefined : rate * errorShare);
    this.#points = [...kept, { time, rate, errors, ...latencies }];
  }
}
