import { element, KeyedList, setBadge, setText, type Tone } from './dom.js';

/** One with no text is left out. A remark follows the label. */
export type Figure = readonly [
  label: string,
  text: string | undefined,
  tone?: Tone,
  remark?: string,
];

/** Fills a `dl` with labelled numbers, and gives the function that updates them. */
export function figureList(parent: HTMLElement): (figures: readonly Figure[]) => void {
  const list = new KeyedList<Figure>(
    parent,
    ([label]) => label,
    () => {
      const [term, value] = [element('dt'), element('dd')];
      return {
        root: element('div', '', term, value),
        update([label, text = '', tone = 'plain', remark]) {
          setText(term, remark ? `${label}, ${remark}` : label);
          setBadge(value, text, tone);
        },
      };
    },
  );
  return (figures) => list.show(figures.filter(([, text]) => text !== undefined));
}
