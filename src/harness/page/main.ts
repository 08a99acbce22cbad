// The program of a run's report, in the browser: the charts of the series that is selected.

import { byId, setText } from '../../admin/dashboard/page/dom.js';
import { formatOf, rateFormatOf } from '../../admin/dashboard/page/format.js';
import { ELAPSED, TimeChart } from '../../admin/dashboard/page/time-chart.js';
import type { RunData, SeriesData } from '../page-data.js';
import { PercentileCurve } from './percentile-curve.js';
import { Zoom } from './zoom.js';

type Point = { time: number } & Partial<Record<'rate' | 'p50' | 'p99' | 'max', number | null>>;

const run = JSON.parse(byId('data').textContent) as RunData;
const rows = [...document.querySelectorAll<HTMLElement>('#summary tbody tr')];

const curveChart = new PercentileCurve(byId('curve-chart'));
const rateChart = new TimeChart(
  byId('rate-chart'),
  [{ field: 'rate', label: 'Rate', hue: 'first', filled: true }],
  ELAPSED,
);
const latencyChart = new TimeChart(
  byId('latency-chart'),
  [
    { field: 'p50', label: 'p50', hue: 'first' },
    { field: 'p99', label: 'p99', hue: 'second' },
    { field: 'max', label: 'max', hue: 'third' },
  ],
  ELAPSED,
);

const zoom = new Zoom([rateChart.plot, latencyChart.plot], run.edges.at(-1)!);

/** Two for each interval, its start and its end, so that one between two idle ones is a line too. */
function pointsOf({ intervals }: SeriesData): Point[] {
  const recorded = new Map(intervals.map((interval) => [interval[0], interval]));

  return run.edges.slice(1).flatMap((end, index) => {
    const start = run.edges[index]!;
    const [, count = 0, p50, p99, max] = recorded.get(index) ?? [];
    const figures = { rate: end > start ? count / (end - start) : null, p50, p99, max };
    return [start, end].map((seconds) => ({ time: seconds * 1000, ...figures }));
  });
}

function select(selected: number): void {
  const series = run.series[selected]!;
  const points = pointsOf(series);
  rows.forEach((row, index) => row.setAttribute('aria-current', String(index === selected)));

  byId('detail').hidden = false;
  setText(byId('detail-name'), series.name);
  setText(byId('latency-title'), `${series.kind === 'timer' ? 'Latency' : 'Values'} over time`);

  curveChart.show(series.curve, formatOf(series));
  rateChart.show(points, rateFormatOf(series));
  latencyChart.show(series.curve.length > 0 ? points : undefined, formatOf(series));
  zoom.restore();
}

/** Timers come before the rest, and then a longer curve, which has more values. */
function compareInterest(a: SeriesData, b: SeriesData): number {
  const rank = ({ kind, curve }: SeriesData): number =>
    Number(kind === 'timer' && curve.length > 0);
  return rank(b) - rank(a) || b.curve.length - a.curve.length;
}

rows.forEach((row, index) => row.addEventListener('click', () => select(index)));

const [first] = run.series.toSorted(compareInterest);
if (first) select(run.series.indexOf(first));
