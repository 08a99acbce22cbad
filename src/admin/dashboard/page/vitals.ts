import type { Overview } from '../wire.js';
import { byId } from './dom.js';
import { type Figure, figureList } from './figures.js';
import { bytes, exact, type Format, MISSING, orMissing, percent, seconds } from './format.js';
import { type Point, rateBetween } from './history.js';

/** The process's CPU time is refreshed twice a second, so a shorter span would flicker. */
const CPU_SPAN_MILLIS = 10_000;
const SHORTEST_CPU_SPAN_MILLIS = 900;

function ifKnown(format: Format, value: number | undefined): string | undefined {
  return value === undefined ? undefined : format(value);
}

/** The row of tiles at the top. One whose figure is not measured is left out. */
export class VitalsStrip {
  readonly #show = figureList(byId('vitals'));
  #health: Figure[] = [];
  #others: Figure[] = [];
  #cpu: Point[] = [];

  showHealth(summary: Figure | undefined): void {
    this.#health = summary ? [summary] : [];
    this.#show([...this.#health, ...this.#others]);
  }

  showOverview({ time, total, threadCount, vitals, mainBlockedMillis }: Overview): void {
    const { cpuSeconds, residentBytes, uptimeSeconds } = vitals;
    const cpu = orMissing(percent, this.#cpuShare({ time, count: cpuSeconds }));

    const earlier = new Map(this.#others.map(([label, text]) => [label, text]));
    const figures: Figure[] = [
      ['Series', ifKnown(exact, total || undefined)],
      ['Threads', ifKnown(exact, threadCount || undefined)],
      ['CPU, of one core', cpuSeconds === undefined ? undefined : cpu],
      ['Resident memory', ifKnown(bytes, residentBytes)],
      ['Uptime', ifKnown(seconds, uptimeSeconds)],
    ];

    // The server leaves out what a blocked thread last measured. Its tiles keep their places.
    this.#others = figures.map(([label, text]) => [
      label,
      text ?? (mainBlockedMillis && earlier.get(label) ? MISSING : undefined),
    ]);
    this.#show([...this.#health, ...this.#others]);
  }

  #cpuShare(now: Point): number | undefined {
    const recent = this.#cpu.filter(({ time }) => time > now.time - CPU_SPAN_MILLIS);
    const earlier = recent[0] ?? this.#cpu.at(-1);
    this.#cpu = [...recent, now];

    const isLongEnough = earlier && now.time - earlier.time >= SHORTEST_CPU_SPAN_MILLIS;
    return isLongEnough ? rateBetween(earlier, now) : undefined;
  }
}
