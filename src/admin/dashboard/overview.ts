// One reading for the page. Every name is looked at, but only the series on show and those of
// requests are merged.

import { stepDone, type Steps } from '../../base/steps.js';
import { programDate, systemMillis } from '../../base/time.js';
import { EVERYTHING, type Needs } from '../../snapshot/capture.js';
import type { MetricFilter } from '../../snapshot/filter.js';
import { snapshotOf, type SnapshotSource, type Snapshotter } from '../../snapshot/snapshot.js';
import type { Settings } from '../options.js';
import { Listing, PAGE_SIZE, type Search } from './listing.js';
import { PoolTable } from './pools.js';
import { detailOf, rowOf } from './rows.js';
import { RuntimeTable } from './runtime.js';
import { seriesId } from './series-id.js';
import type { RecentService } from './service/recent.js';
import type { Detail, Overview, RouteOrder, Row } from './wire.js';

export interface OverviewQuery extends Search {
  readonly order: RouteOrder;
  /** The id of the series that is shown in detail. */
  readonly selected: number | undefined;
}

const NEEDS: Needs = { ...EVERYTHING, lifetimeBuckets: false, exemplars: false };

/** A source of the user's own may ignore a filter, or call it more than once for a name. */
function sourceOf(registry: Snapshotter): SnapshotSource {
  return registry.captureSteps ? registry : registry.snapshot();
}

export function* readOverview(
  view: OverviewQuery,
  registry: Snapshotter,
  { paths }: Settings,
  recent: RecentService,
): Steps<Overview> {
  const started = systemMillis();
  const listing = new Listing(view);
  const pools = new PoolTable();
  const runtime = new RuntimeTable(paths.has('threads'));

  const isWanted: MetricFilter = (name, kind) => {
    const listed = listing.offer(name, kind);
    const tabled = pools.offer(name) || runtime.offer(name);
    return listed || tabled || (view.selected !== undefined && seriesId(name) === view.selected);
  };

  // What a route that is turned off would show must not come out here.
  const source = paths.has('metrics') ? sourceOf(registry) : undefined;
  const values = source ? yield* snapshotOf(source, NEEDS, isWanted) : [];
  const service = source && (yield* recent.read(source, view.order));
  const time = programDate();
  const rows: Row[] = [];
  let selected: Detail | undefined;

  for (const value of values) {
    const id = seriesId(value.name);
    if (listing.has(id)) rows.push(rowOf(value));
    if (id === view.selected) selected = detailOf(value);
    pools.take(value);
    runtime.take(value);
    if (stepDone()) yield;
  }

  return {
    time,
    costMillis: systemMillis() - started,
    service,
    total: listing.total,
    matched: listing.matched,
    pageSize: PAGE_SIZE,
    rows,
    selected,
    pools: pools.pools,
    poolCount: pools.count,
    threads: runtime.threads,
    threadCount: runtime.threadCount,
    vitals: runtime.vitals,
  };
}
