import type uPlot from 'uplot';
import { clockTime, compact, exact, type Format, orMissing } from './format.js';
import { axis, colour, FROM_ZERO, mountPlot } from './plot.js';

const SHORTEST_SPAN_SECONDS = 30;

/** `time` is milliseconds. A field that is missing is a gap in its line. */
type Point<Field extends string> = { readonly time: number } & {
  readonly [F in Field]?: number | null;
};

export interface Line<Field extends string> {
  readonly field: Field;
  readonly label: string;
  /** A name of the style sheet's palette. */
  readonly hue: 'first' | 'second' | 'third';
  readonly filled?: boolean;
}

/** What differs between a chart that follows the clock and one of a run that has ended. */
interface TimeAxis {
  readonly scale: uPlot.Scale;
  readonly label: (seconds: number) => string;
  /** Whether the legend gives the latest values while the pointer is elsewhere. */
  readonly showsLatest: boolean;
}

const LIVE: TimeAxis = {
  scale: { range: (_, first, last) => [Math.min(first, last - SHORTEST_SPAN_SECONDS), last] },
  label: (seconds) => clockTime(seconds * 1000),
  showsLatest: true,
};

/** Time since the start of a run. */
export const ELAPSED: TimeAxis = {
  scale: { time: false },
  label: (seconds) => `${exact(seconds)} s`,
  showsLatest: false,
};

/** Lines over time. The legend gives the values under the pointer. */
export class TimeChart<Field extends string> {
  readonly #figure: HTMLElement;
  readonly #lines: readonly Line<Field>[];
  readonly #plot: uPlot;
  #format: Format = compact;

  constructor(figure: HTMLElement, lines: readonly Line<Field>[], time = LIVE) {
    this.#figure = figure;
    this.#lines = lines;
    this.#plot = mountPlot(figure, {
      scales: { x: time.scale, y: FROM_ZERO },
      axes: [
        axis({
          size: 28,
          gap: 8,
          space: 90,
          grid: { show: false },
          values: (_, ticks) => ticks.map(time.label),
        }),
        axis({ size: 66, space: 28, values: (_, ticks) => ticks.map(this.#format) }),
      ],
      series: [{ class: 'unlisted' }, ...lines.map((line) => this.#seriesOf(line, time))],
    });
  }

  /** Without points the chart is hidden. */
  show(points: readonly Point<Field>[] | undefined, format: Format): void {
    this.#figure.hidden = points === undefined;
    if (points === undefined) return;

    this.#format = format;
    this.#plot.setData([
      points.map(({ time }) => time / 1000),
      ...this.#lines.map(({ field }) => points.map((point) => point[field] ?? null)),
    ]);
  }

  #seriesOf({ label, hue, filled }: Line<Field>, { showsLatest }: TimeAxis): uPlot.Series {
    return {
      label,
      class: hue,
      stroke: colour(`--${hue}`),
      fill: filled ? colour(`--${hue}`, '1f') : undefined,
      width: 1.5,
      points: { show: false },
      value: (plot, value, series, pointed: number | null) => {
        if (pointed !== null) return orMissing(this.#format, value);
        return showsLatest ? orMissing(this.#format, plot.data[series]?.at(-1)) : '';
      },
    };
  }
}
