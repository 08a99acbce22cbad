import type { Latency, Overview, Route, RouteOrder, Service } from '../wire.js';
import { byId, element, type ItemView, KeyedList, setBadge, setText, type Tone } from './dom.js';
import { figureList } from './figures.js';
import { cutNote, exact, MISSING, nanoseconds, orMissing, percent, perSecond } from './format.js';
import { TimeChart } from './time-chart.js';
import type { ChangeView, View } from './view.js';

const KEEP_MILLIS = 5 * 60_000;

type Point = { time: number } & Partial<Record<'rate' | 'errors' | 'p50' | 'p99', number>>;

function latencyText(latency: Latency | undefined): string {
  return latency ? latency.relation + nanoseconds(latency.nanos) : MISSING;
}

function errorTone(share: number | undefined): Tone {
  return share ? 'bad' : 'plain';
}

function statusTone(status: string): Tone {
  if (status.startsWith('5') || status === 'timeout') return 'bad';
  return /^[123]/.test(status) ? 'good' : 'warn';
}

function statusBadge([status]: Route['statuses'][number]): ItemView<Route['statuses'][number]> {
  const root = element('span', 'badge');
  return {
    root,
    update: ([, count]) => setBadge(root, `${status} × ${exact(count)}`, statusTone(status)),
  };
}

function routeRow({ name }: Route): ItemView<Route> {
  const title = setText(element('th'), name);
  title.scope = 'row';
  const [rate, errors, p50, p99] = [element('td'), element('td'), element('td'), element('td')];
  const statuses = element('div', 'statuses');
  const statusList = new KeyedList(statuses, ([status]) => status, statusBadge);

  return {
    root: element('tr', '', title, rate, errors, p50, p99, element('td', '', statuses)),
    update(route) {
      setText(rate, orMissing(perSecond, route.rate));
      setBadge(errors, orMissing(percent, route.errorShare), errorTone(route.errorShare));
      setText(p50, latencyText(route.p50));
      setText(p99, latencyText(route.p99));
      statusList.show(route.statuses);
    },
  };
}

function noteOf({ seconds, routes, routeCount, p50, p99 }: Service): string {
  return [
    seconds === undefined ? 'Since the start' : `The last ${Math.max(1, Math.round(seconds))} s`,
    (p50?.relation || p99?.relation) && 'Percentiles are estimated from fixed buckets',
    cutNote(routes.length, routeCount),
  ]
    .filter(Boolean)
    .join(' · ');
}

/** The requests of all routes together, and a table of the routes. The server sorts that. */
export class ServicePanel {
  readonly #showFigures = figureList(byId('service-figures'));
  readonly #routes = new KeyedList(byId('route-rows'), ({ name }) => name, routeRow);
  readonly #headings = [...document.querySelectorAll<HTMLElement>('#service [data-order]')];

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
    for (const heading of this.#headings) {
      const order = heading.dataset.order as RouteOrder;
      heading.querySelector('button')!.addEventListener('click', () => change({ order }));
    }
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

    this.#routes.show(service.routes);
    for (const heading of this.#headings) {
      const direction = order === 'name' ? 'ascending' : 'descending';
      heading.setAttribute('aria-sort', heading.dataset.order === order ? direction : 'none');
    }

    this.#record(time, service);
    this.#traffic.show(this.#points, perSecond);
    this.#latency.show(this.#points, nanoseconds);
  }

  /** Figures since the start say nothing of this moment, and stay out of the charts. */
  #record(time: number, { seconds, rate, errorShare = 0, p50, p99 }: Service): void {
    const latencies = seconds === undefined ? {} : { p50: p50?.nanos, p99: p99?.nanos };
    const kept = this.#points.filter((one) => one.time < time && one.time > time - KEEP_MILLIS);
    this.#points = [...kept, { time, rate, errors: rate && rate * errorShare, ...latencies }];
  }
}
