import uPlot from 'uplot';
import type { Bins } from '../wire.js';
import { compact, type Format, percent } from './format.js';
import { axis, colour, FROM_ZERO, mountPlot } from './plot.js';

const NO_BINS: Bins = { edges: [], shares: [] };
const LABEL_PIXELS = 70;

/** Only fixed buckets lack an edge. */
function rangeText(from: string, to: string): string {
  if (from && to) return `from ${from} to ${to}`;
  if (from || to) return from ? `above ${from}` : `up to ${to}`;
  return 'by fixed bucket, since the start';
}

/** Bars of one width, whatever they span. Bar `n` stands between the positions `n` and `n + 1`. */
export class DistributionChart {
  readonly #figure: HTMLElement;
  readonly #plot: uPlot;
  #bins = NO_BINS;
  #format: Format = compact;

  constructor(figure: HTMLElement) {
    this.#figure = figure;
    this.#plot = mountPlot(figure, {
      padding: [8, 28, 0, 0],
      scales: { x: { time: false, range: () => [0, this.#bins.shares.length || 1] }, y: FROM_ZERO },
      axes: [
        axis({
          size: 28,
          gap: 8,
          grid: { show: false },
          splits: (plot) => this.#labelledEdges(plot.width),
          values: (_, edges) => edges.map((edge) => this.#edgeText(edge)),
        }),
        axis({ size: 66, space: 28, values: (_, ticks) => ticks.map(percent) }),
      ],
      series: [
        { class: 'unlisted' },
        {
          label: 'Values',
          class: 'first',
          fill: colour('--first'),
          width: 0,
          points: { show: false },
          paths: uPlot.paths.bars!({ size: [0.85, 80], radius: 0.12 }),
          value: (_plot, _share, _series, bin: number | null) => this.#describe(bin),
        },
      ],
    });
  }

  hide(): void {
    this.#figure.hidden = true;
  }

  show(bins: Bins | undefined, format: Format): void {
    this.#figure.hidden = false;
    this.#bins = bins ?? NO_BINS;
    this.#format = format;

    const { shares } = this.#bins;
    this.#plot.setData([shares.map((_, bin) => bin + 0.5), [...shares]]);
  }

  #labelledEdges(width: number): number[] {
    const { edges } = this.#bins;
    const step = Math.ceil(edges.length / Math.max(1, width / LABEL_PIXELS - 1));
    return [...edges.keys()].filter((edge) => edge % step === 0);
  }

  #edgeText(edge: number): string {
    const value = this.#bins.edges[edge];
    return typeof value === 'number' ? this.#format(value) : '';
  }

  #describe(bin: number | null): string {
    const { shares } = this.#bins;
    if (shares.length === 0) return 'none in the reservoir';

    const [first, last] = bin === null ? [0, shares.length] : [bin, bin + 1];
    const range = rangeText(this.#edgeText(first), this.#edgeText(last));
    return bin === null ? range : `${percent(shares[bin] ?? 0)} ${range}`;
  }
}
