// A table of routes or of dependencies, with the figures of all its rows together.

import { stepDone, type Steps } from '../../../base/steps.js';
import { compareText } from '../../../names/tags.js';
import { rank, startOf, type Stretch } from '../ranking.js';
import type { Route, RouteOrder, Service, Traffic } from '../wire.js';
import { filterChanges } from './filter.js';
import { latenciesOf } from './latency.js';
import type { Side } from './naming.js';
import { type Change, changesIn, countOf, type Span } from './window.js';

export const ROUTE_ORDERS: readonly RouteOrder[] = ['name', 'rate', 'errors', 'p50', 'p99'];

export interface RouteSelection {
  readonly filter: string;
  /** Names rise and numbers fall, unless reversed. A route without the number is always last. */
  readonly routeOrder: RouteOrder;
  readonly reverse: boolean;
}

type RateOf = (count: number) => number | undefined;

function newRequests({ now, before }: Change): number {
  return countOf(now) - countOf(before);
}

function isBusy(change: Change): boolean {
  return newRequests(change) > 0;
}

/** A request without a status may have failed or not, so there is then no share of errors. */
function countsOf(
  changes: readonly Change[],
  rateOf: RateOf,
): Pick<Traffic, 'rate' | 'errorShare'> {
  let [count, errors] = [0, 0];
  for (const change of changes) {
    const { status, isError } = change.now.labels;
    const own = newRequests(change);
    count += own;
    if (own > 0 && status === '') errors = NaN;
    else if (isError) errors += own;
  }

  const errorShare = errors / count;
  return { rate: rateOf(count), errorShare: Number.isNaN(errorShare) ? undefined : errorShare };
}

function* trafficOf(changes: readonly Change[], rateOf: RateOf): Steps<Traffic> {
  return { ...countsOf(changes, rateOf), ...(yield* latenciesOf(changes.filter(isBusy))) };
}

function* routeOf(name: string, changes: readonly Change[], rateOf: RateOf): Steps<Route> {
  const totals = new Map<string, number>();
  const errorStatuses = new Set<string>();

  for (const { now } of changes) {
    const { status, isError } = now.labels;
    if (status !== '') totals.set(status, (totals.get(status) ?? 0) + countOf(now));
    if (isError) errorStatuses.add(status);
  }

  const statuses = [...totals].sort(([a], [b]) => compareText(a, b));
  const traffic = yield* trafficOf(changes, rateOf);
  return { name, ...traffic, statuses, errorStatuses: [...errorStatuses] };
}

function* sortingNumber(
  changes: readonly Change[],
  order: Exclude<RouteOrder, 'name'>,
  rateOf: RateOf,
): Steps<number | undefined> {
  if (order === 'rate') return countsOf(changes, rateOf).rate;
  if (order === 'errors') return countsOf(changes, rateOf).errorShare;
  return (yield* latenciesOf(changes.filter(isBusy)))[order]?.nanos;
}

function* groupByName(changes: readonly Change[]): Steps<Map<string, Change[]>> {
  const groups = new Map<string, Change[]>();
  for (const change of changes) {
    const { name } = change.now.labels;
    if (!groups.get(name)?.push(change)) groups.set(name, [change]);
    if (stepDone()) yield;
  }
  return groups;
}

/** Undefined if no such series exists. Only the rows in `stretch` are worked out in full. */
export function* describe(
  span: Span,
  side: Side,
  { filter, routeOrder, reverse }: RouteSelection,
  stretch: Stretch,
): Steps<Service | undefined> {
  const all = yield* changesIn(span, side);
  if (all.length === 0) return undefined;

  // Without a request in the window, the figures are since the start.
  const matching = yield* filterChanges(all, filter);
  const isRecent = span.start !== undefined && matching.some(isBusy);
  const changes =
    isRecent || !span.start ? matching : matching.map(({ now }) => ({ now, before: undefined }));
  const seconds = isRecent ? span.now.seconds - span.start.seconds : undefined;
  const rateOf: RateOf = (count) => (seconds ? count / seconds : span.start && 0);

  const groups = yield* groupByName(changes);
  const names = [...groups.keys()].sort();
  const numbers = new Float64Array(names.length);
  for (const [index, name] of names.entries()) {
    numbers[index] =
      routeOrder === 'name'
        ? -index
        : ((yield* sortingNumber(groups.get(name)!, routeOrder, rateOf)) ?? NaN);
    if (stepDone()) yield;
  }

  const routes: Route[] = [];
  for (const index of rank(numbers, !reverse, stretch)) {
    routes.push(yield* routeOf(names[index]!, groups.get(names[index]!)!, rateOf));
  }

  return {
    ...(yield* trafficOf(changes, rateOf)),
    seconds,
    routes,
    offset: startOf(stretch, names.length),
    matched: names.length,
    routeCount: matching === all ? names.length : (yield* groupByName(all)).size,
  };
}
