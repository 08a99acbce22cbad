import type { Latency, Route, RouteOrder, Service } from '../wire.js';
import { element, type ItemView, KeyedList, setBadge, setText, type Tone } from './dom.js';
import { cutNote, exact, MISSING, nanoseconds, orMissing, percent, perSecond } from './format.js';
import type { ChangeView } from './view.js';

type StatusCount = readonly [status: string, count: number, tone: Tone];

export function latencyText(latency: Latency | undefined): string {
  return latency ? latency.relation + nanoseconds(latency.nanos) : MISSING;
}

export function errorTone(share: number | undefined): Tone {
  return share ? 'bad' : 'plain';
}

export function noteOf({ seconds, routes, routeCount, p50, p99 }: Service): string {
  return [
    seconds === undefined ? 'Since the start' : `The last ${Math.max(1, Math.round(seconds))} s`,
    (p50?.relation || p99?.relation) && 'Percentiles are estimated from fixed buckets',
    cutNote(routes.length, routeCount),
  ]
    .filter(Boolean)
    .join(' · ');
}

function statusTone(status: string, { errorStatuses }: Route): Tone {
  if (errorStatuses.includes(status)) return 'bad';
  return /^[123]|^OK$/.test(status) ? 'good' : 'warn';
}

function statusBadge(): ItemView<StatusCount> {
  const root = element('span', 'badge');
  return {
    root,
    update: ([status, count, tone]) => setBadge(root, `${status} × ${exact(count)}`, tone),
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
      statusList.show(
        route.statuses.map(([code, count]) => [code, count, statusTone(code, route)]),
      );
    },
  };
}

/** Fills the table in a card with routes or dependencies. The server sorts them. */
export function routeTable(
  card: HTMLElement,
  change: ChangeView,
): (service: Service, order: RouteOrder) => void {
  const rows = new KeyedList(card.querySelector('tbody')!, ({ name }) => name, routeRow);
  const headings = [...card.querySelectorAll<HTMLElement>('[data-order]')];

  for (const heading of headings) {
    const order = heading.dataset.order as RouteOrder;
    heading.querySelector('button')!.addEventListener('click', () => change({ order }));
  }

  return ({ routes }, order) => {
    rows.show(routes);
    for (const heading of headings) {
      const direction = order === 'name' ? 'ascending' : 'descending';
      heading.setAttribute('aria-sort', heading.dataset.order === order ? direction : 'none');
    }
  };
}
