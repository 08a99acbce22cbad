// A run as one page. The table is in the markup, and the script of page/ draws the charts.

import { RUN_PAGE } from '../admin/dashboard/bundled-page.js';
import { escapeHtml, headOf, policyOf } from '../admin/dashboard/inline-page.js';
import { runInSlices, stepDone, type Steps } from '../base/steps.js';
import { NANOS_PER_SECOND } from '../base/units.js';
import { ageFigure, durationFigure } from '../formats/terminal/figures.js';
import { safe } from '../formats/terminal/text.js';
import type { Snapshot } from '../metrics/snapshots/snapshot.js';
import type { RegistrySnapshot } from '../snapshot/snapshot.js';
import type { IntervalData, RunData, SeriesData } from './page-data.js';
import { DEFAULT_PERCENTILES, type SeriesSummary, summarize } from './summary.js';
import { footnotes, summaryColumns } from './table.js';
import type { Timeline } from './timeline.js';

const POINTS_PER_NINE = 20;

/** More digits than a sketch knows would only make the page larger. */
function valueOf(distribution: Snapshot, quantile: number): number | null {
  return distribution.size() > 0 ? Number(distribution.getValue(quantile).toPrecision(4)) : null;
}

/** It goes on to the greatest value, which of 1,000 values is at three nines. */
function curveOf(distribution: Snapshot): SeriesData['curve'] {
  if (distribution.size() === 0) return [];

  const last = Math.floor(Math.log10(distribution.size()) * POINTS_PER_NINE) + 1;
  return Array.from({ length: last + 1 }, (_, point) => {
    const nines = point / POINTS_PER_NINE;
    return [nines, valueOf(distribution, point === last ? 1 : 1 - 10 ** -nines)!];
  });
}

function* dataOf(snapshot: RegistrySnapshot, timeline: Timeline): Steps<RunData> {
  const byName = new Map<string, IntervalData[]>();
  const edges = [0];

  for (const { end, changes } of timeline) {
    const index = edges.push(end / NANOS_PER_SECOND) - 2;
    for (const [series, change] of changes) {
      const distribution = series.distributionOf(change);
      const at = (quantile: number): number | null => valueOf(distribution, quantile);

      const id = `${series.definition.kind} ${series.name}`;
      if (!byName.has(id)) byName.set(id, []);
      byName.get(id)!.push([index, change.count, at(0.5), at(0.99), at(1)]);
      if (stepDone()) yield;
    }
  }

  const series = Array.from(snapshot)
    .filter(({ kind }) => kind !== 'gauge')
    .map((value) => ({
      name: safe(String(value.name)),
      key: value.name.key,
      kind: value.kind,
      unit: value.kind === 'timer' ? 'nanoseconds' : value.unit,
      curve: 'distribution' in value ? curveOf(value.distribution) : [],
      intervals: byName.get(`${value.kind} ${String(value.name)}`) ?? [],
    }));
  return { edges, series };
}

function tableOf(all: readonly SeriesSummary[]): string[] {
  const columns = summaryColumns(DEFAULT_PERCENTILES);
  const titles = columns.map(({ title }) => `<th scope="col">${title}</th>`);

  const rows = all.map((series) => {
    const [name, ...figures] = columns.map(({ cell }) => escapeHtml(safe(cell(series))));
    const cells = figures
      .map((text, at) => `<td data-title="${columns[at + 1]!.title}">${text}</td>`)
      .join('');
    return `<tr><th scope="row"><button type="button">${name!}</button></th>${cells}</tr>`;
  });

  const notes = all.length === 0 ? ['The run recorded nothing.'] : footnotes(all);
  return [
    '<section class="card" id="summary" aria-label="Summary"><div class="scroller"><table>',
    `<thead><tr>${titles.join('')}</tr></thead><tbody>`,
    ...rows,
    '</tbody></table></div>',
    ...notes.map((note) => `<p class="empty">${note}</p>`),
    '</section>',
  ];
}

export async function renderHtml(
  snapshot: RegistrySnapshot,
  timeline: Timeline,
  startTime: number,
): Promise<string> {
  const seconds = timeline.end / NANOS_PER_SECOND;
  const length = seconds < 60 ? durationFigure(seconds * 1000) : ageFigure(seconds);
  const start = new Date(startTime).toUTCString();
  const data = JSON.stringify(await runInSlices(dataOf(snapshot, timeline)));

  const lines = [
    ...headOf(`Run of ${start}`, RUN_PAGE),
    `<meta http-equiv="Content-Security-Policy" content="${policyOf(RUN_PAGE)}">`,
    `<header><h1>Run of ${length}</h1><p class="note">Started ${start}</p></header>`,
    '<main>',
    ...tableOf(summarize(snapshot, DEFAULT_PERCENTILES, seconds)),
    RUN_PAGE.markup,
    '</main>',
    // With no `<` in it, no name can end the element.
    `<script type="application/json" id="data">${data.replaceAll('<', '\\u003c')}</script>`,
    `<script type="module">${RUN_PAGE.script}</script>`,
    '</html>\n',
  ];
  return lines.join('\n');
}
