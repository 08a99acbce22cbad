import type { Key } from 'node:readline';
import { table } from '../../formats/terminal/table.js';
import { safe } from '../../formats/terminal/text.js';
import type { Invocation } from '../arguments.js';
import type { Target } from '../client.js';
import type { Printout } from '../commands.js';
import { print } from '../output.js';
import { NO_ROUTES, ROUTE_COLUMNS, selectRoutes, serviceLine } from '../route-table.js';
import { PIPE_COLUMNS, select } from '../series-table.js';
import { readThreads, threadLines } from '../threads.js';
import { bodyHeight, frameOf, type Scene } from './frame.js';
import { headline, rest, type Sample, stallNotice, takeSample } from './sampler.js';
import { borrowTerminal, draw, isInteractive } from './terminal.js';
import { afterKey } from './view.js';

/** Scripts read the series, so a pipe gets the routes only when it asks. */
function plainTable({ series, service }: Sample, invocation: Invocation): string[] {
  if (invocation.table !== 'routes') return table(PIPE_COLUMNS, select(series, invocation));

  const routes = table(ROUTE_COLUMNS, selectRoutes(service, invocation));
  return [service ? serviceLine(service) : NO_ROUTES, ...routes];
}

/** For a pipe: one whole table after another. A reading that fails ends it. */
async function printTables(target: Target, invocation: Invocation, first: Sample): Promise<void> {
  const { registry, intervalMillis, count } = invocation;
  let sample = first;

  // The first reading is not printed, so that every table has rates.
  for (let printed = 0; printed < count; printed++) {
    await rest(sample, intervalMillis);
    sample = await takeSample(target, registry, sample);

    const heading = [new Date().toISOString(), headline(sample, target), stallNotice(sample)];
    await print([safe(heading.join('  ').trimEnd()), ...plainTable(sample, invocation), '']);
  }
}

class LiveScreen {
  readonly #scene: Scene;
  readonly #invocation: Invocation;
  #readingThreads = false;

  constructor(target: Target, invocation: Invocation, sample: Sample) {
    const { filter, sort, routeOrder, reverse, table } = invocation;
    const start = { page: 'metrics', offset: 0, typing: false, paused: false } as const;

    this.#scene = {
      target,
      sample,
      threads: [],
      view: { ...start, filter, sort, routeOrder, reverse, table },
    };
    this.#invocation = invocation;
  }

  /** A reading that fails leaves the last one up, since a server may come back. */
  async run(): Promise<never> {
    const { registry, intervalMillis, count } = this.#invocation;
    const scene = this.#scene;

    borrowTerminal({ onKey: (key) => this.#press(key), onDamage: () => this.#draw() });
    this.#draw();

    for (let shown = 1; ;) {
      await rest(scene.sample, intervalMillis);
      if (scene.view.paused) continue;
      if (shown++ === count) process.exit();

      try {
        const sample = await takeSample(scene.target, registry, scene.sample);
        if (!scene.view.paused) scene.sample = sample;
        scene.trouble = undefined;
      } catch (error) {
        scene.trouble = `STALE: ${(error as Error).message}`;
      }
      this.#draw();
    }
  }

  #press(key: Key): void {
    const { view } = this.#scene;
    if (!view.typing && key.name === 'q') process.exit();
    if (!view.typing && key.name === 't' && !this.#readingThreads) void this.#showThreads();

    // A table that somebody is working in stays, even if routes appear.
    const settled = { ...view, table: view.table ?? 'series' };
    this.#scene.view = afterKey(settled, key, bodyHeight(this.#scene));
    this.#draw();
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

  #draw(): void {
    const scene = this.#scene;
    if (scene.sample.service) scene.view = { ...scene.view, table: scene.view.table ?? 'routes' };

    const { lines, offset } = frameOf(scene);
    scene.view = { ...scene.view, offset };
    draw(lines);
  }
}

export async function top(target: Target, invocation: Invocation): Promise<Printout> {
  // Before the screen is taken, so that an error stays in sight.
  const first = await takeSample(target, invocation.registry);
  if (isInteractive()) return new LiveScreen(target, invocation, first).run();

  await printTables(target, invocation, first);
  return { lines: [] };
}
