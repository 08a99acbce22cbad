import type uPlot from 'uplot';
import { byId } from '../../admin/dashboard/page/dom.js';

const FACTOR = 4;
const SHORTEST_SECONDS = 0.5;

/** Keeps the charts over time on one stretch of the run, and has buttons for a screen with no mouse. */
export class Zoom {
  readonly #plots: readonly uPlot[];
  readonly #end: number;
  #range: { min: number; max: number };
  /** The time that was last pointed at. */
  #focus: number | undefined;

  constructor(plots: readonly uPlot[], end: number) {
    this.#plots = plots;
    this.#end = end;
    this.#range = { min: 0, max: end };

    for (const plot of plots) this.#follow(plot);
    byId('zoom-in').addEventListener('click', () => this.#zoomIn());
    byId('zoom-out').addEventListener('click', () => this.#set(0, end));
  }

  /** New data resets a chart's range. */
  restore(): void {
    for (const plot of this.#plots) plot.setScale('x', this.#range);
  }

  #follow(plot: uPlot): void {
    (plot.hooks.setSelect ??= []).push(({ select: { left, width } }) => {
      if (width > 0) this.#set(plot.posToVal(left, 'x'), plot.posToVal(left + width, 'x'));
    });
    (plot.hooks.setLegend ??= []).push(({ legend, data }) => {
      this.#focus = data[0][legend.idxs?.[0] ?? -1] ?? this.#focus;
    });
    plot.over.addEventListener('dblclick', () => this.#set(0, this.#end));
  }

  #zoomIn(): void {
    const { min, max } = this.#range;
    const focus = this.#focus ?? NaN;
    const middle = focus >= min && focus <= max ? focus : (min + max) / 2;

    const span = Math.max((max - min) / FACTOR, Math.min(SHORTEST_SECONDS, max - min));
    const start = Math.max(0, Math.min(middle - span / 2, this.#end - span));
    this.#set(start, start + span);
  }

  #set(min: number, max: number): void {
    this.#range = { min, max };
    this.restore();
  }
}
