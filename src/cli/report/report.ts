// `shardmeter report`: the table of a serialised snapshot, or of two with their changes.

import { readFile } from 'node:fs/promises';
import { matcher } from '../../admin/name-matcher.js';
import { MetricsError } from '../../base/errors.js';
import { MISSING, percentFigure } from '../../formats/terminal/figures.js';
import { type Column, table } from '../../formats/terminal/table.js';
import { jsonLines, safe } from '../../formats/terminal/text.js';
import {
  DEFAULT_PERCENTILES,
  type SeriesSummary,
  statisticsOf,
  summarize,
} from '../../harness/summary.js';
import { footnotes, statisticText, summaryLines } from '../../harness/table.js';
import { RegistrySnapshot } from '../../snapshot/snapshot.js';
import { type Invocation, usageError } from '../arguments.js';
import type { Printout } from '../commands.js';
import { type Change, compare } from './comparison.js';
import type { Limit } from './limits.js';

/** So that a rise of exactly the limit passes, whatever the division rounded. */
const ROUNDING = 1e-12;

async function load(path: string): Promise<RegistrySnapshot> {
  try {
    return RegistrySnapshot.deserialize(await readFile(path));
  } catch (cause) {
    throw new MetricsError('SHARDMETER_IO', `${path}: ${(cause as Error).message}`, { cause });
  }
}

function changeText({ share }: Change): string {
  if (share === undefined) return MISSING;
  if (share === 0) return 'no change';
  return Number.isFinite(share) ? (share > 0 ? '+' : '') + percentFigure(share) : 'from 0';
}

function sideText(series: SeriesSummary | undefined, { statistic }: Change): string {
  return series ? statisticText(series, statistic) : MISSING;
}

function changeLines(changes: readonly Change[], [first, second]: readonly string[]): string[] {
  const columns: Column<Change>[] = [
    // A series is named on its first line, and every series has a count.
    { title: 'name', cell: ({ name, statistic }) => (statistic === 'count' ? name : '') },
    { title: '', cell: ({ statistic }) => statistic },
    { title: safe(first!), cell: (change) => sideText(change.before, change), right: true },
    { title: safe(second!), cell: (change) => sideText(change.after, change), right: true },
    { title: 'change', cell: changeText, right: true },
  ];
  return table(columns, changes);
}

function changeJson({ name, statistic, before, after, share }: Change): object {
  const [from, to] = [before?.[statistic] ?? null, after?.[statistic] ?? null];
  return { name, statistic, before: from, after: to, change: share ?? null };
}

/** A limit that could check nothing is an error, or a job would pass without having measured. */
function breachesOf({ statistic, rise }: Limit, changes: readonly Change[]): string[] {
  const compared = changes.filter((one) => one.statistic === statistic && one.share !== undefined);
  if (compared.length === 0) {
    throw usageError(
      `--fail-above has nothing to compare: no series has ${statistic} in both files`,
    );
  }

  return compared
    .filter(({ share }) => share! > rise + ROUNDING)
    .map((change) => {
      const figures = `from ${sideText(change.before, change)} to ${sideText(change.after, change)}`;
      return `${change.name}: ${statistic} rose ${figures}, which is more than ${percentFigure(rise)}`;
    });
}

export async function report({ operands, filter, limits, json }: Invocation): Promise<Printout> {
  if (limits.length > 0 && operands.length < 2) {
    throw usageError('--fail-above compares two files: the baseline, and then the new one');
  }

  const asked = limits.flatMap(({ quantile }) => quantile ?? []);
  const percentiles = [...new Set([...DEFAULT_PERCENTILES, ...asked])].sort((a, b) => a - b);
  const matches = matcher(filter);
  const read = async (path: string): Promise<SeriesSummary[]> =>
    summarize(await load(path), percentiles).filter(({ name }) => matches(name));

  const before = await read(operands[0]!);
  if (operands.length === 1) {
    return { lines: json ? jsonLines(before) : summaryLines(before, percentiles) };
  }

  const after = await read(operands[1]!);
  const changes = compare(before, after, statisticsOf(percentiles));
  const breaches = limits.flatMap((limit) => breachesOf(limit, changes)).map(safe);

  const lines = json
    ? jsonLines(changes.map(changeJson))
    : [...changeLines(changes, operands), ...footnotes([...before, ...after])];
  return { lines, failed: breaches.length > 0, complaints: breaches };
}
