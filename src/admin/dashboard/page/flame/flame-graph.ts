import type { CallNode, ProfileKind } from '../../../profile/call-tree.js';
import { element, setText } from '../dom.js';
import { bytes, milliseconds, percent } from '../format.js';
import { type Chart, type Datum, drawChart, type Frame, newChart } from './library.js';

const HINT = 'Callers are above what they call. Click a function to zoom in.';

function datumOf(call: CallNode): Datum {
  return { name: call.name, value: call.total, call, children: call.children.map(datumOf) };
}

/** The styles have a colour for each. */
function originOf({ location }: CallNode): string {
  if (location === '' || location.startsWith('node:')) return 'node';
  return /[\\/]node_modules[\\/]/.test(location) ? 'library' : 'own';
}

function matches({ data: { call } }: Frame, term: string): boolean {
  return term !== '' && `${call.name} ${call.location}`.toLowerCase().includes(term);
}

function legend(): HTMLElement {
  const origins = { own: 'Your code', library: 'Libraries', node: 'Node and V8' };
  const keys = Object.entries(origins).map(([origin, label]) =>
    setText(element('li', origin), label),
  );
  return element('ul', 'flame-legend note', ...keys);
}

/** A flame graph that zooms and searches. */
export class FlameGraph {
  readonly #search = element('input');
  readonly #found = element('p', 'note');
  readonly #details = element('p', 'flame-details note');
  readonly #canvas = element('div', 'flame');
  #profile: { kind: ProfileKind; tree: CallNode } | undefined;
  #chart: Chart | undefined;
  #width = 0;

  constructor(parent: HTMLElement) {
    Object.assign(this.#search, { type: 'search', placeholder: 'Search functions and files' });
    this.#search.setAttribute('aria-label', 'Search the profile');
    this.#search.addEventListener('input', () => this.#highlight());
    this.#found.setAttribute('role', 'status');

    const reset = setText(element('button'), 'Reset zoom');
    reset.addEventListener('click', () => this.#chart?.resetZoom());

    const bar = element('div', 'bar', this.#search, this.#found, legend(), reset);
    parent.append(bar, this.#details, this.#canvas);

    new ResizeObserver(() => {
      if (this.#canvas.clientWidth !== this.#width) requestAnimationFrame(() => this.#draw());
    }).observe(this.#canvas);
  }

  show(kind: ProfileKind, tree: CallNode): void {
    this.#profile = { kind, tree };
    this.#draw();
  }

  #draw(): void {
    this.#width = this.#canvas.clientWidth;
    if (!this.#profile || this.#width === 0) return;

    const { kind, tree } = this.#profile;
    const amount = (value: number): string =>
      `${(kind === 'cpu' ? milliseconds : bytes)(value)} (${percent(value / tree.total)})`;

    if (tree.total === 0) {
      this.#chart = undefined;
      this.#canvas.replaceChildren();
      setText(this.#found, '');
      setText(this.#details, 'There is no sample: the thread was idle.');
      return;
    }

    this.#chart = newChart()
      .width(this.#width)
      .cellHeight(20)
      .minFrameSize(1)
      .inverted(true)
      .transitionDuration(0)
      .sort((a, b) => b.data.value - a.data.value)
      .label(({ data: { call } }) => `${call.name}: ${amount(call.total)} ${call.location}`)
      .setColorMapper((frame) => `var(--${frame.highlight ? 'match' : originOf(frame.data.call)})`)
      .setDetailsHandler((label) => setText(this.#details, label ?? HINT))
      .setSearchMatch(matches)
      .setSearchHandler((_, sum) => {
        setText(this.#found, this.#term && (sum > 0 ? `Matches: ${amount(sum)}` : 'No match'));
      });

    drawChart(this.#chart, this.#canvas, datumOf({ ...tree, name: 'All' }));
    setText(this.#details, HINT);
    this.#highlight();
  }

  get #term(): string {
    return this.#search.value.trim().toLowerCase();
  }

  #highlight(): void {
    this.#chart?.search(this.#term);
  }
}
