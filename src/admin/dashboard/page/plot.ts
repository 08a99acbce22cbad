// What the charts share: uPlot in a box that it follows, in the colours of the style sheet.

import uPlot from 'uplot';
import { element } from './dom.js';

const FONT = '11px system-ui, sans-serif';

/** Read at each drawing, so that a change between light and dark needs only a redraw. */
export function colour(name: string, alpha = ''): () => string {
  return () => getComputedStyle(document.documentElement).getPropertyValue(name).trim() + alpha;
}

export function axis(own: uPlot.Axis): uPlot.Axis {
  return {
    font: FONT,
    stroke: colour('--muted'),
    grid: { stroke: colour('--line'), width: 1 },
    ticks: { show: false },
    gap: 4,
    ...own,
  };
}

/** From 0, or from below it, to a little above the highest value. */
export const FROM_ZERO: uPlot.Scale = {
  range: (_, least: number | null, most: number | null) => {
    const [low, high] = [Math.min(0, least ?? 0), Math.max(0, most ?? 0)];
    return low === high ? [0, 1] : [low * 1.1, high * 1.1];
  },
};

export function mountPlot(
  figure: HTMLElement,
  options: Omit<uPlot.Options, 'width' | 'height'>,
): uPlot {
  const caption = figure.querySelector('figcaption')!;
  const box = figure.appendChild(element('div', 'plot'));
  box.setAttribute('role', 'img');
  box.setAttribute('aria-label', `Chart: ${caption.textContent}`);

  const plot = new uPlot(
    {
      width: 300,
      height: 150,
      padding: [8, 16, 0, 0],
      cursor: { y: false, drag: { x: false, y: false } },
      legend: { mount: (_, legend) => caption.append(legend), markers: { width: 0 } },
      ...options,
    },
    undefined,
    box,
  );

  // A finger points too. uPlot listens only for a mouse.
  for (const type of ['pointerdown', 'pointermove'] as const) {
    plot.over.addEventListener(type, ({ pointerType, offsetX, offsetY }) => {
      if (pointerType === 'touch') plot.setCursor({ left: offsetX, top: offsetY });
    });
  }

  new ResizeObserver(() => {
    if (box.clientWidth > 0) plot.setSize({ width: box.clientWidth, height: box.clientHeight });
  }).observe(box);
  matchMedia('(prefers-color-scheme: dark)').addEventListener('change', () => plot.redraw());
  return plot;
}
