// One reading for the page. Only the series on show and those of requests are merged, and a name is
// looked at only if a search or a panel needs it.

import { stepDone, type Steps } from '../../base/steps.js';
import { programDate, systemMillis } from '../../base/time.js';
import type { SeriesList } from '../../catalog/series/series-list.js';
import { listWatches } from '../../instrument/stalls/directory.js';
import { EVERYTHING, type Needs } from '../../snapshot/capture.js';
import type { RowTest } from '../../snapshot/filter.js';
import type { SnapshotSource, Snapshotter } from '../../snapshot/snapshot.js';
import type { Settings } from '../options.js';
import { profiledThread } from '../profile/running.js';
import { snapshotOfChosen } from './chosen-rows.js';
import { Listing, PAGE_SIZE, type Search } from './listing.js';
import type { DashboardMemory } from './memory.js';
import { PoolTable } from './pools.js';
import type { RecentHealth } from './recent-health.js';
import { detailOf, idOf, rowOf } from './rows.js';
import { RuntimeTable } from './runtime.js';
import { snapshotOfRequests } from './service/requests.js';
import { describe } from './service/traffic.js';
import type { ServiceWindow } from './service/window.js';
import type { Detail, Overview, RouteOrder, Row } from './wire.js';

export interface OverviewQuery extends Search {
  readonly order: RouteOrder;
}

export interface DashboardSources {
  readonly settings: Settings;
  readonly registry: Snapshotter;
  readonly health: RecentHealth;
  readonly memory: DashboardMemory;
}

const NEEDS: Needs = { ...EVERYTHING, lifetimeBuckets: false, exemplars: false };

const FIRST_ROUTES = { offset: 0, count: 200 };

/** A source of the user's own is read whole each time, so it is read only once. */
function sourceOf(registry: Snapshotter): SnapshotSource {
  return registry.captureSteps ? registry : registry.snapshot();
}

function* readService(
  source: SnapshotSource,
  window: ServiceWindow,
  routeOrder: RouteOrder,
): Steps<Pick<Overview, 'service' | 'dependencies'>> {
  const span = yield* window.add(yield* snapshotOfRequests(source));
  const selection = { filter: '', routeOrder, reverse: false };
  return {
    service: yield* describe(span, 'routes', selection, FIRST_ROUTES),
    dependencies: yield* describe(span, 'dependencies', selection, FIRST_ROUTES),
  };
}

export function* readOverview(
  view: OverviewQuery,
  { registry, settings: { paths, serviceName }, health, memory }: DashboardSources,
): Steps<Overview> {
  const started = systemMillis();
  const remembered = memory.use();
  const listing = new Listing(view, remembered);
  const pools = new PoolTable(health.failing);
  const runtime = new RuntimeTable(paths.has('threads'));

  function* choose(list: SeriesList): Steps<RowTest | boolean> {
    const rows = new Set([...(yield* listing.offer(list)), ...(yield* pools.offer(list))]);
    return runtime.needs(list.key) || (rows.size > 0 && ((row) => rows.has(row)));
  }

  // What a route that is turned off would show must not come out here.
  const source = paths.has('metrics') ? sourceOf(registry) : undefined;
  const values = source ? yield* snapshotOfChosen(source, NEEDS, choose) : [];
  const time = programDate();
  const traffic = source && (yield* readService(source, remembered.window, view.order));
  const rows: Row[] = [];
  let selected: Detail | undefined;

  for (const value of values) {
    const id = idOf(value);
    if (listing.has(id)) rows.push(rowOf(value));
    if (id === view.selected) selected = detailOf(value);
    pools.take(value);
    runtime.take(value);
    if (stepDone()) yield;
  }

  return {
    time,
    costMillis: systemMillis() - started,
    serviceName,
    ...traffic,
    total: listing.total,
    matched: listing.matched,
    pageSize: PAGE_SIZE,
    rows,
    selected,
    selectedPage: listing.selectedPage,
    pools: pools.pools,
    poolCount: pools.count,
    threads: runtime.threads,
    threadCount: runtime.threadCount,
    mainBlockedMillis: runtime.mainBlockedMillis,
    watchesStalls: listWatches().length > 0,
    profiledThread: profiledThread(),
    vitals: runtime.vitals,
  };
}
