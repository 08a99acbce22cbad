// Answers `shardmeter top`, wherever the metrics are served.

import type { Steps } from '../../base/steps.js';
import { after, type Cancel } from '../../base/time.js';
import type { NumberPool } from '../../engine/number-pool.js';
import { runScrape } from '../../formats/scrape.js';
import type { SnapshotSource } from '../../snapshot/snapshot.js';
import { type Answer, answer } from '../answer.js';
import { namingOf } from '../dashboard/service/naming.js';
import { snapshotOfRequests } from '../dashboard/service/requests.js';
import { describe } from '../dashboard/service/traffic.js';
import { ServiceWindow } from '../dashboard/service/window.js';
import { shareRender } from '../shared-renders.js';
import { stretchOf, TOP_TYPE, type TopQuery, type TopTables } from './protocol.js';
import { SeriesWatch } from './series-watch.js';

/** Each holds two readings of every count. One more takes the place of the one that asked longest ago. */
const MOST_WATCHERS = 8;

/** How long past its interval a watcher's readings are kept. */
const KEEP_MILLIS = 60_000;

const ROWS_PER_STEP = 500;

interface Watch {
  readonly series: SeriesWatch;
  readonly window: ServiceWindow;
  cancelExpiry?: Cancel;
}

const watchesBySource = new WeakMap<SnapshotSource, Map<string, Watch>>();

function watchOf(source: SnapshotSource, { watcher, intervalMillis }: TopQuery): Watch {
  const watches = watchesBySource.get(source) ?? new Map<string, Watch>();
  watchesBySource.set(source, watches);

  const forget = (id: string): void => {
    watches.get(id)?.cancelExpiry?.();
    watches.delete(id);
  };

  const watch = watches.get(watcher) ?? { series: new SeriesWatch(), window: new ServiceWindow() };
  forget(watcher);
  if (watches.size === MOST_WATCHERS) forget(watches.keys().next().value!);

  watches.set(watcher, watch);
  watch.cancelExpiry = after(intervalMillis + KEEP_MILLIS, () => forget(watcher));
  return watch;
}

function* readTables(source: SnapshotSource, query: TopQuery, pool: NumberPool): Steps<TopTables> {
  const watch = watchOf(source, query);
  const counted = yield* watch.series.count(source, query, pool);
  const series = yield* watch.series.tableOf(counted, source, query);
  if (!counted.families.some(({ columns }) => namingOf(columns.seriesList))) return { series };

  const span = yield* watch.window.add(yield* snapshotOfRequests(source));
  return {
    series,
    routes: yield* describe(span, 'routes', query, stretchOf(query, 'routes')),
    dependencies: yield* describe(span, 'dependencies', query, stretchOf(query, 'dependencies')),
  };
}

/** `JSON.stringify` in steps, since a pipe asks for every row. */
function* writeJson(value: unknown, parts: Buffer[]): Steps<void> {
  const write = (text: string): unknown => parts.push(Buffer.from(text));

  if (Array.isArray(value)) {
    write('[');
    for (let start = 0; start < value.length; start += ROWS_PER_STEP) {
      const rows = JSON.stringify(value.slice(start, start + ROWS_PER_STEP)).slice(1, -1);
      write(start > 0 ? `,${rows}` : rows);
      yield;
    }
    write(']');
  } else if (typeof value === 'object' && value !== null) {
    write('{');
    const members = Object.entries(value).filter(([, member]) => member !== undefined);
    for (const [at, [name, member]] of members.entries()) {
      write(`${at > 0 ? ',' : ''}"${name}":`);
      yield* writeJson(member, parts);
    }
    write('}');
  } else write(JSON.stringify(value));
}

function* writeTables(source: SnapshotSource, query: TopQuery, pool: NumberPool): Steps<Buffer> {
  const parts: Buffer[] = [];
  yield* writeJson(yield* readTables(source, query, pool), parts);
  return Buffer.concat(parts);
}

export async function serveTop(
  source: SnapshotSource,
  query: TopQuery,
  departure: AbortSignal,
): Promise<Answer> {
  const body = await shareRender(source, JSON.stringify(query), departure, (signal) =>
    runScrape((pool) => writeTables(source, query, pool), signal),
  );
  return answer(TOP_TYPE, body);
}
