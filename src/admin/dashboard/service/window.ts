// The figures of a service and its routes over the last seconds, from readings of their totals.
// The dashboard's server and `top` each keep one.

import { stepDone, type Steps } from '../../../base/steps.js';
import { compareText } from '../../../names/tags.js';
import { subtract } from '../../../snapshot/activity.js';
import type { RegistrySnapshot } from '../../../snapshot/snapshot.js';
import type { Route, RouteOrder, Service, Traffic } from '../wire.js';
import { type Durations, durationsOf, latencyAt, sumOfDurations } from './latency.js';
import { isError, readRequests, type RequestReading, type RequestSeries } from './requests.js';

/** The window is at least this long once it has filled, and at most one step longer. */
const WINDOW_SECONDS = 10;
const STEP_SECONDS = 5;

type RateOf = (count: number) => number | undefined;

interface Tally {
  readonly count: number;
  readonly errors: number;
  readonly durations: Durations;
}

function tallyOf(series: RequestSeries): Tally {
  const { count } = series.activity;
  return { count, errors: isError(series.status) ? count : 0, durations: durationsOf(series) };
}

function sumOfTallies(all: readonly Tally[]): Tally {
  const busy = all.filter(({ count }) => count > 0);
  return {
    count: busy.reduce((sum, { count }) => sum + count, 0),
    errors: busy.reduce((sum, { errors }) => sum + errors, 0),
    durations: sumOfDurations(busy.map(({ durations }) => durations)),
  };
}

function trafficOf({ count, errors, durations }: Tally, rateOf: RateOf): Traffic {
  return {
    rate: rateOf(count),
    errorShare: count > 0 ? errors / count : undefined,
    p50: latencyAt(durations, 0.5),
    p99: latencyAt(durations, 0.99),
  };
}

/** A series that was made again, or whose process was, counts from nothing. */
function since(now: RequestSeries, before: RequestSeries | undefined): RequestSeries {
  if (!before || before.seriesId !== now.seriesId) return now;

  const activity = subtract(now.activity, before.activity);
  return activity.count < 0 || activity.buckets.some((count) => count < 0)
    ? now
    : { ...now, activity };
}

function* hasNewRequests(now: RequestReading, earlier: RequestReading): Steps<boolean> {
  for (const [id, series] of now.series) {
    if (since(series, earlier.series.get(id)).activity.count > 0) return true;
    if (stepDone()) yield;
  }
  return false;
}

function* describe(now: RequestReading, earlier: RequestReading | undefined): Steps<Service> {
  const start = earlier && (yield* hasNewRequests(now, earlier)) ? earlier : undefined;
  const seconds = start && now.seconds - start.seconds;
  const rateOf: RateOf = (count) => (seconds ? count / seconds : earlier && 0);

  const byRoute = new Map<string, { tallies: Tally[]; statuses: Map<string, number> }>();
  for (const [id, series] of now.series) {
    const { route, status, activity } = series;
    if (!byRoute.has(route)) byRoute.set(route, { tallies: [], statuses: new Map() });

    const { tallies, statuses } = byRoute.get(route)!;
    tallies.push(tallyOf(since(series, start?.series.get(id))));
    statuses.set(status, (statuses.get(status) ?? 0) + activity.count);
    if (stepDone()) yield;
  }

  const routes: Route[] = [];
  let whole = sumOfTallies([]);
  for (const [name, { tallies, statuses }] of byRoute) {
    const tally = sumOfTallies(tallies);
    whole = sumOfTallies([whole, tally]);

    const sorted = [...statuses].sort(([a], [b]) => compareText(a, b));
    routes.push({ name, ...trafficOf(tally, rateOf), statuses: sorted });
    if (stepDone(tallies.length)) yield;
  }
  return { ...trafficOf(whole, rateOf), seconds, routes, routeCount: routes.length };
}

export class ServiceWindow {
  /** Oldest first, each at least a step after the one before. */
  #readings: RequestReading[] = [];

  /** Undefined if the snapshot has no series of requests. */
  *add(snapshot: RegistrySnapshot): Steps<Service | undefined> {
    const now = yield* readRequests(snapshot);
    const before = this.#readings.filter(({ seconds }) => seconds < now.seconds);
    const first = before.findLastIndex(({ seconds }) => now.seconds - seconds >= WINDOW_SECONDS);

    const kept = before.slice(Math.max(0, first));
    const isDue = now.seconds - (kept.at(-1)?.seconds ?? -Infinity) >= STEP_SECONDS;
    this.#readings = isDue ? [...kept, now] : kept;

    return now.series.size > 0 ? yield* describe(now, kept[0]) : undefined;
  }
}

const SORTED_BY: Record<Exclude<RouteOrder, 'name'>, (route: Route) => number | undefined> = {
  rate: ({ rate }) => rate,
  errors: ({ errorShare }) => errorShare,
  p50: ({ p50 }) => p50?.nanos,
  p99: ({ p99 }) => p99?.nanos,
};

export const ROUTE_ORDERS: readonly RouteOrder[] = ['name', 'rate', 'errors', 'p50', 'p99'];

/** Names rise and numbers fall, unless reversed. A route without the number is always last. */
export function sortRoutes(routes: readonly Route[], order: RouteOrder, reverse = false): Route[] {
  const direction = reverse ? -1 : 1;
  const byName = routes.toSorted((a, b) => compareText(a.name, b.name));
  if (order === 'name') return reverse ? byName.reverse() : byName;

  const numberOf = SORTED_BY[order];
  const known = byName.filter((route) => numberOf(route) !== undefined);
  known.sort((a, b) => direction * (numberOf(b)! - numberOf(a)!));
  return [...known, ...byName.filter((route) => numberOf(route) === undefined)];
}
