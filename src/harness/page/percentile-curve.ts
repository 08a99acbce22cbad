import type uPlot from 'uplot';
import { compact, type Format } from '../../admin/dashboard/page/format.js';
import { axis, colour, FROM_ZERO, mountPlot } from '../../admin/dashboard/page/plot.js';
import type { SeriesData } from '../page-data.js';

/** Where the median lies. */
const HALF = Math.log10(2);

/** 0 is 0%, 1 is 90% and 2 is 99%. */
function percentileText(nines: number): string {
  const decimals = Math.max(0, Math.ceil(nines) - 1);
  return `${Number((100 - 100 * 10 ** -nines).toFixed(decimals))}%`;
}

/** Each step of the horizontal axis is a tenth of the values that were left, so the tail has room. */
export class PercentileCurve {
  readonly #figure: HTMLElement;
  readonly #plot: uPlot;
  #format: Format = compact;

  constructor(figure: HTMLElement) {
    this.#figure = figure;
    this.#plot = mountPlot(figure, {
      padding: [8, 32, 0, 0],
      scales: { x: { time: false }, y: FROM_ZERO },
      axes: [
        axis({
          size: 28,
          gap: 8,
          splits: (_plot, _axis, _least, most) => [HALF, ...Array(Math.floor(most) + 1).keys()],
          values: (_, ticks) => ticks.map(percentileText),
        }),
        axis({ size: 66, space: 28, values: (_, ticks) => ticks.map(this.#format) }),
      ],
      series: [
        { class: 'unlisted' },
        {
          label: '',
          class: 'first',
          stroke: colour('--first'),
          fill: colour('--first', '1f'),
          width: 2,
          points: { show: false },
          value: ({ data }, value, _, pointed: number | null) =>
            pointed === null ? '' : `${percentileText(data[0][pointed]!)}: ${this.#format(value)}`,
        },
      ],
    });
  }

  /** Without points the chart is hidden. */
  show(curve: SeriesData['curve'], format: Format): void {
    this.#figure.hidden = curve.length === 0;
    if (curve.length === 0) return;

    this.#format = format;
    this.#plot.setData([curve.map(([nines]) => nines), curve.map(([, value]) => value)]);
  }
}
