import type uPlot from 'uplot';
import { clockTime, compact, exact, type Format, orMissing } from './format.js';
import { axis, colour, FROM_ZERO, mountPlot } from './plot.js';

const SHORTEST_SPAN_SECONDS = 30;

/** The pointer covers so many pixels to either side, since nobody can aim at one. */
const REACH_PIXELS = 3;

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
  /** Its legend gives the latest values while the pointer is elsewhere. It does not zoom. */
  readonly isLive: boolean;
}

const LIVE: TimeAxis = {
  scale: { range: (_, first, last) => [Math.min(first, last - SHORTEST_SPAN_SECONDS), last] },
  label: (seconds) => clockTime(seconds * 1000),
  isLive: true,
};

/** Such as `42.5 s`, `30:07` or `1:00:07`. */
function elapsedText(elapsed: number): string {
  const seconds = Math.round(elapsed * 10) / 10;
  if (seconds < 60) return `${exact(seconds)} s`;

  const clock = new Date(seconds * 1000).toISOString().slice(14, 21).replace(/\.0$/, '');
  return seconds < 3600 ? clock.replace(/^0/, '') : `${Math.floor(seconds / 3600)}:${clock}`;
}

/** Time since the start of a run. */
export const ELAPSED: TimeAxis = {
  scale: { time: false },
  label: elapsedText,
  isLive: false,
};

/** Many points may share a pixel. Of those under the pointer, this is the one with the highest value. */
function worstPoint(plot: uPlot, nearest: number): number {
  const [times, ...lines] = plot.data;
  const left = plot.cursor.left ?? 0;
  const [from, to] = [-REACH_PIXELS, REACH_PIXELS].map((reach) => plot.posToVal(left + reach, 'x'));
  const highest = (at: number): number => Math.max(...lines.map((line) => line[at] ?? -Infinity));

  let worst = nearest;
  for (let at = nearest - 1; times[at]! >= from!; at--) {
    if (highest(at) >= highest(worst)) worst = at;
  }
  for (let at = nearest + 1; times[at]! <= to!; at++) if (highest(at) > highest(worst)) worst = at;
  return highest(worst) > highest(nearest) ? worst : nearest;
}

/** Lines over time. The legend gives the time and the values under the pointer. */
export class TimeChart<Field extends string> {
  readonly #figure: HTMLElement;
  readonly #lines: readonly Line<Field>[];
  readonly #plot: uPlot;
  #format: Format = compact;

  constructor(figure: HTMLElement, lines: readonly Line<Field>[], time = LIVE) {
    this.#figure = figure;
    this.#lines = lines;
    this.#plot = mountPlot(figure, {
      cursor: {
        y: false,
        drag: { x: !time.isLive, y: false },
        dataIdx: (plot, _, nearest) => worstPoint(plot, nearest),
      },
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
      series: [
        {
          class: 'time',
          label: '',
          value: (_plot, value, _, pointed: number | null) =>
            pointed === null ? '' : time.label(value),
        },
        ...lines.map((line) => this.#seriesOf(line, time)),
      ],
    });
  }

  get plot(): uPlot {
    return this.#plot;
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

  #seriesOf({ label, hue, filled }: Line<Field>, { isLive }: TimeAxis): uPlot.Series {
    return {
      label,
      class: hue,
      stroke: colour(`--${hue}`),
      fill: filled ? colour(`--${hue}`, '1f') : undefined,
      width: 1.5,
      points: { show: false },
      value: (plot, value, series, pointed: number | null) => {
        if (pointed !== null) return orMissing(this.#format, value);
        return isLive ? orMissing(this.#format, plot.data[series]?.at(-1)) : '';
      },
    };
  }
}
