// Readings of a process. A large one is asked for a screenful, which it filters, sorts and cuts
// itself. Any other is read whole, so that keys act at once and a pause holds every series still.

import { randomUUID } from 'node:crypto';
import { setTimeout } from 'node:timers/promises';
import { ALL_PLACES } from '../../admin/dashboard/ranking.js';
import type { Side } from '../../admin/dashboard/service/naming.js';
import { describe } from '../../admin/dashboard/service/traffic.js';
import { ServiceWindow } from '../../admin/dashboard/service/window.js';
import type { Service } from '../../admin/dashboard/wire.js';
import type { ProcessJson } from '../../admin/thread/socket/process.js';
import { LONGEST_FILTER, type TopTables, type TopView } from '../../admin/top/protocol.js';
import { rateOf, type Series } from '../../admin/top/series.js';
import { runAtOnce } from '../../base/steps.js';
import { ageFigure, memoryFigure, durationFigure } from '../../formats/terminal/figures.js';
import type { Invocation } from '../arguments.js';
import type { Target } from '../client.js';
import { readMetrics, readTables } from '../reading.js';
import { select } from '../series-table.js';
import type { Reading } from '../series.js';
import { readProcess } from '../targets.js';
import { threadName } from '../threads.js';

interface Tables {
  /** The view that the process made the tables for. Without one they can be made for any. */
  readonly cutFor?: TopView;
  tablesFor(view: TopView): TopTables;
}

export interface Sample extends Tables {
  /** An admin server does not tell these. */
  readonly facts: ProcessJson | undefined;
  /** Of one core. */
  readonly cpuPercent: number | undefined;
  /** How long the metrics took to come. */
  readonly costMillis: number;
}

/** A process with no more series than this is read whole. */
const FEW_SERIES = 1000;

/** As for a stall check. */
const STALL_MILLIS = 1000;

/** Whether two views have the same rows in the same order. */
export function selectAlike(a: TopView, b: TopView): boolean {
  const parts = ['filter', 'sort', 'routeOrder', 'reverse'] as const;
  return parts.every((part) => a[part] === b[part]);
}

function addRates(series: readonly Series[], earlier: readonly Series[], seconds: number): void {
  let byName: Map<string, Series> | undefined;

  series.forEach((one, at) => {
    const { name, kind, value = NaN } = one;

    // Series seldom come or go, so most stand where they stood.
    const before =
      earlier[at]?.name === name
        ? earlier[at]
        : (byName ??= new Map(earlier.map((other) => [other.name, other]))).get(name);
    if (kind === 'gauge' || before?.kind !== kind) return;
    one.rate = rateOf(kind, value - (before.value ?? NaN), seconds);
  });
}

export class Sampler {
  readonly #target: Target;
  readonly #registry: string | undefined;
  readonly #intervalMillis: number;
  readonly #watcher = randomUUID();
  readonly #window = new ServiceWindow();

  #asksForCut = true;
  #mayAskForCut = true;
  #lastWhole: { readonly series: readonly Series[]; readonly seconds: number } | undefined;
  #lastCpu: { readonly facts: ProcessJson; readonly percent?: number } | undefined;

  constructor(target: Target, { registry, intervalMillis }: Invocation) {
    this.#target = target;
    this.#registry = registry;
    this.#intervalMillis = intervalMillis;
  }

  /** From now on every series is read. */
  stopCutting(): void {
    this.#asksForCut = this.#mayAskForCut = false;
  }

  async take(view: TopView): Promise<Sample> {
    const facts = this.#target.socketPath ? await readProcess(this.#target) : undefined;
    const started = performance.now();
    const tables = await this.#read(view);
    const costMillis = performance.now() - started;
    return { ...tables, facts, cpuPercent: facts && this.#cpuPercent(facts), costMillis };
  }

  /** At least as long as the last reading took, so that watching takes no whole core. */
  rest({ costMillis }: Sample, signal?: AbortSignal): Promise<void> {
    return setTimeout(Math.max(this.#intervalMillis, costMillis), undefined, { signal });
  }

  async #read(view: TopView): Promise<Tables> {
    // A server takes its snapshot first and renders it after, so the time of asking is the nearest.
    const seconds = performance.now() / 1000;
    if (!this.#asksForCut || view.filter.length > LONGEST_FILTER) {
      return this.#whole(await readMetrics(this.#target, this.#registry), seconds);
    }

    const query = { ...view, watcher: this.#watcher, intervalMillis: this.#intervalMillis };
    const answer = await readTables(this.#target, this.#registry, query);
    if ('whole' in answer) return this.#whole(answer.whole, seconds);
    if (answer.series.total > FEW_SERIES) {
      this.#lastWhole = undefined;
      return { cutFor: view, tablesFor: () => answer };
    }

    this.#asksForCut = false;
    return this.#whole(await readMetrics(this.#target, this.#registry), performance.now() / 1000);
  }

  #whole({ series, snapshot }: Reading, seconds: number): Tables {
    const last = this.#lastWhole;
    if (last) addRates(series, last.series, seconds - last.seconds);
    this.#lastWhole = { series, seconds };

    // Twice the limit, so that a process that stays near it does not change back and forth.
    if (series.length > 2 * FEW_SERIES) this.#asksForCut = this.#mayAskForCut;

    const span = snapshot && runAtOnce(this.#window.add(snapshot));
    const make = (view: TopView): TopTables => {
      const rows = select(series, view);
      const tableOf = (side: Side): Service | undefined =>
        span && runAtOnce(describe(span, side, view, ALL_PLACES));

      return {
        series: { total: series.length, matched: rows.length, offset: 0, rows, hasRates: !!last },
        routes: tableOf('routes'),
        dependencies: tableOf('dependencies'),
      };
    };

    let made: { view: TopView; tables: TopTables } | undefined;
    return {
      tablesFor(view) {
        if (!made || !selectAlike(made.view, view)) made = { view, tables: make(view) };
        return made.tables;
      },
    };
  }

  /** A reading that a key asked for, between two intervals, keeps the last figure. */
  #cpuPercent(facts: ProcessJson): number | undefined {
    const last = this.#lastCpu;
    const seconds = facts.uptimeSeconds - (last?.facts.uptimeSeconds ?? NaN);
    if (seconds >= 0 && seconds * 1000 < this.#intervalMillis / 2) return last!.percent;

    const percent =
      seconds > 0 ? (100 * (facts.cpuSeconds - last!.facts.cpuSeconds)) / seconds : undefined;
    this.#lastCpu = { facts, percent };
    return percent;
  }
}

export function headline({ facts, cpuPercent }: Sample, { label }: Target): string {
  if (!facts) return label;

  return [
    facts.name,
    `pid ${facts.pid}`,
    `up ${ageFigure(facts.uptimeSeconds)}`,
    `cpu ${cpuPercent === undefined ? '-' : `${Math.round(cpuPercent)}%`}`,
    `memory ${memoryFigure(facts.residentBytes)}`,
    `threads ${facts.threads.length}`,
  ].join('  ');
}

/** Empty while every event loop turns. */
export function stallNotice({ facts }: Sample): string {
  const stalls = (facts?.threads ?? [])
    .filter(({ stalledMillis }) => stalledMillis >= STALL_MILLIS)
    .map(
      ({ threadId, stalledMillis }) => `${threadName(threadId)} ${durationFigure(stalledMillis)}`,
    );
  return stalls.length > 0 ? `Event loop not turning: ${stalls.join(', ')}` : '';
}
