// The parts of d3-flame-graph and d3-selection that are used. Neither comes with types.

import type { CallNode } from '../../../profile/call-tree.js';

/** The library writes its own marks on these, so each drawing gets a fresh tree of them. */
export interface Datum {
  readonly name: string;
  readonly value: number;
  readonly call: CallNode;
  readonly children: readonly Datum[];
}

export interface Frame {
  readonly data: Datum;
  readonly highlight?: boolean;
}

export interface Chart {
  width(pixels: number): this;
  cellHeight(pixels: number): this;
  minFrameSize(pixels: number): this;
  inverted(rootOnTop: boolean): this;
  sort(compare: (a: Frame, b: Frame) => number): this;
  transitionDuration(millis: number): this;
  label(describe: (frame: Frame) => string): this;
  setColorMapper(colourOf: (frame: Frame) => string): this;
  setDetailsHandler(show: (label: string | null) => void): this;
  setSearchMatch(matches: (frame: Frame, term: string) => boolean): this;
  setSearchHandler(found: (frames: Frame[], sum: number) => void): this;
  search(term: string): void;
  resetZoom(): void;
}

/** The build puts the libraries in this variable, ahead of the page's script. */
declare const flames: {
  flamegraph(): Chart;
  select(parent: HTMLElement): { datum(root: Datum): { call(chart: Chart): void } };
};

export function newChart(): Chart {
  return flames.flamegraph();
}

export function drawChart(chart: Chart, parent: HTMLElement, root: Datum): void {
  parent.replaceChildren();
  flames.select(parent).datum(root).call(chart);
}
