import type { Key } from 'node:readline';
import { safe } from '../../formats/terminal/text.js';
import type { Invocation } from '../arguments.js';
import type { Target } from '../client.js';
import type { Printout } from '../commands.js';
import { readThreads, threadLines } from '../threads.js';
import { bodyHeight, frameOf, hasRowsFor, type Scene, topViewOf } from './frame.js';
import { printTables } from './pipe.js';
import { Sampler } from './sampler.js';
import { borrowTerminal, draw, isInteractive } from './terminal.js';
import { afterKey, type ScreenState } from './view.js';

/** A reading that takes longer is called late, and the notice counts on in such steps. */
const LATE_MILLIS = 1000;

class LiveScreen {
  readonly #scene: Scene;
  readonly #sampler: Sampler;
  #readingThreads = false;
  /** Aborted to end a rest early, when a key has led to rows that the sample lacks. */
  #resting = new AbortController();

  constructor(scene: Scene, sampler: Sampler) {
    this.#scene = scene;
    this.#sampler = sampler;
  }

  async run(count: number): Promise<never> {
    const scene = this.#scene;
    borrowTerminal({ onKey: (key) => this.#press(key), onDamage: () => this.#redraw() });
    this.#draw();

    for (let shown = 1; ;) {
      this.#resting = new AbortController();
      const lacksRows = scene.trouble === undefined && !hasRowsFor(scene);
      const rest = (): Promise<void> => this.#sampler.rest(scene.sample, this.#resting.signal);
      const isForKey =
        lacksRows ||
        (await rest().then(
          () => false,
          () => true,
        ));

      if (!isForKey && scene.view.paused) continue;
      if (!isForKey && shown++ === count) process.exit();
      await this.#read(isForKey);
    }
  }

  /** A reading that fails leaves the last one up, since a server may come back. */
  async #read(isForKey: boolean): Promise<void> {
    const scene = this.#scene;
    const started = performance.now();
    const lateness = setInterval(() => {
      scene.lateMillis = performance.now() - started;
      this.#draw();
    }, LATE_MILLIS);

    try {
      const sample = await this.#sampler.take(topViewOf(scene.view));
      if (isForKey || !scene.view.paused) scene.sample = sample;
      scene.trouble = undefined;
    } catch (error) {
      scene.trouble = `STALE: ${(error as Error).message}`;
    }

    clearInterval(lateness);
    scene.lateMillis = undefined;
    this.#draw();
  }

  #press(key: Key): void {
    const { view } = this.#scene;
    if (!view.typing && key.name === 'q') process.exit();
    if (!view.typing && key.name === 't' && !this.#readingThreads) void this.#showThreads();

    // A table that somebody is working in stays, even if routes appear.
    const settled = { ...view, table: view.table ?? 'series' };
    this.#scene.view = afterKey(settled, key, bodyHeight(this.#scene));
    this.#redraw();
  }

  async #showThreads(): Promise<void> {
    const scene = this.#scene;
    this.#readingThreads = true;
    scene.threads = ['THREADS', 'Reading…'];

    const lines = await readThreads(scene.target).then(threadLines, ({ message }: Error) => [
      safe(message),
    ]);
    const time = new Date().toTimeString().slice(0, 8);
    scene.threads = [`THREADS at ${time}; t reads them again`, ...lines];
    this.#readingThreads = false;
    this.#draw();
  }

  #redraw(): void {
    this.#draw();
    if (!hasRowsFor(this.#scene)) this.#resting.abort();
  }

  #draw(): void {
    const scene = this.#scene;
    const { routes } = scene.sample.tablesFor(topViewOf(scene.view));
    if (routes) scene.view = { ...scene.view, table: scene.view.table ?? 'routes' };

    const { lines, offset } = frameOf(scene);
    scene.view = { ...scene.view, offset };
    draw(lines);
  }
}

export async function top(target: Target, invocation: Invocation): Promise<Printout> {
  if (!isInteractive()) {
    await printTables(target, invocation);
    return { lines: [] };
  }

  const { filter, sort, routeOrder, reverse, table, count } = invocation;
  const start = { page: 'metrics', offset: 0, typing: false, paused: false } as const;
  const view: ScreenState = { ...start, filter, sort, routeOrder, reverse, table };

  // Before the screen is taken, so that an error stays in sight.
  const sampler = new Sampler(target, invocation);
  const sample = await sampler.take(topViewOf(view));
  return new LiveScreen({ target, sample, threads: [], view }, sampler).run(count);
}
