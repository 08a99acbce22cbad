// StatsD's lines: `name:value|g` for a level, `name:change|c` for a count, and DogStatsD's `|#tags`.

import type { MetricDefinition } from '../../engine/definition.js';
import type { NamedSeries } from './namer.js';
import { linesWithin, pack } from './packets.js';
import type { Report } from './report.js';
import { valuePath } from './spelling.js';
import type { StatsdServer } from './statsd-servers.js';

/** A series' count, as the receiver has it once it has the series' line. */
interface Total {
  /** The kind and the key. */
  readonly family: string;
  readonly tagKey: string;
  readonly count: number;
  /** Differs once the series has been made again. A merged snapshot does not tell. */
  readonly id: number | undefined;
}

/** The counts that a receiver has, against which the next report is sent as changes. */
export class Totals {
  /** Of the last snapshot that counts were sent from. */
  time: number;
  /** By family, then by tag key. */
  readonly #families = new Map<string, Map<string, Total>>();

  constructor(time = -Infinity) {
    this.time = time;
  }

  get(family: string, tagKey: string): Total | undefined {
    return this.#families.get(family)?.get(tagKey);
  }

  set(total: Total): void {
    const totals = this.#families.get(total.family) ?? new Map<string, Total>();
    this.#families.set(total.family, totals.set(total.tagKey, total));
  }
}

/** One report's datagrams. The receiver's totals move only by those that were sent. */
export class StatsdDelivery {
  /** Of this report's series alone, so that removed ones are forgotten once it is all sent. */
  readonly totals: Totals;

  readonly #report: Report;
  readonly #received: Totals;
  readonly #packetBytes: number;
  readonly #server: StatsdServer | undefined;

  /** Totals whose lines are not yet in a datagram, each with the offset at which its line ends. */
  readonly #unpacked: { readonly total: Total; readonly end: number }[] = [];
  readonly #packed = new Map<Buffer, Total[]>();

  constructor(report: Report, received: Totals, packetBytes: number, server?: StatsdServer) {
    this.totals = new Totals(report.time);
    this.#report = report;
    this.#received = received;
    this.#packetBytes = packetBytes;
    this.#server = server;
  }

  *datagrams(series: Iterable<NamedSeries>): Generator<Buffer> {
    const lines = linesWithin(this.#lines(series), this.#packetBytes, this.#report);
    let offset = 0;

    for (const datagram of pack(lines, this.#packetBytes)) {
      offset += datagram.length;
      const inside = this.#unpacked.findLastIndex(({ end }) => end <= offset) + 1;
      const totals = this.#unpacked.splice(0, inside).map(({ total }) => total);
      this.#packed.set(datagram, totals);
      yield datagram;
    }
  }

  markSent(datagram: Buffer): void {
    for (const total of this.#packed.get(datagram) ?? []) {
      this.totals.set(total);
      this.#received.set(total);
    }
    this.#received.time = Math.max(this.#received.time, this.#report.time);
    this.#packed.delete(datagram);
  }

  *#lines(series: Iterable<NamedSeries>): Generator<string> {
    let offset = 0;

    for (const one of series) {
      // statsd_exporter discards a counter's fall.
      const isLevel =
        this.#server === 'statsd_exporter' && mayFall(one.columns.seriesList.definition);

      for (const { attribute, value } of this.#report.pointsOf(one.columns, one.row)) {
        const path = valuePath(one.stem, attribute?.code);
        const step = attribute?.group === 'count' && !isLevel ? this.#step(one, value) : undefined;
        const line = step ? `${path}:${step.change}|c${one.tags}\n` : level(path, value, one.tags);

        const bytes = Buffer.byteLength(line);
        if (bytes <= this.#packetBytes) {
          offset += bytes;
          if (step) this.#unpacked.push({ total: step.total, end: offset });
        }
        yield line;
      }
    }
  }

  #step({ columns, row }: NamedSeries, count: number): { total: Total; change: number } {
    const { key, definition, tagKeys } = columns.seriesList;
    const id = columns.seriesIds[row];
    const total = { family: `${definition.kind} ${key}`, tagKey: tagKeys[row]!, count, id };

    const before = this.#received.get(total.family, total.tagKey);
    if (!before) return { total, change: count };

    const reborn = id !== undefined && before.id !== undefined && id !== before.id;
    const fell = !mayFall(definition) && count < before.count;
    if (!reborn && !fell) return { total, change: count - before.count };

    // The series was removed and began again at 0. Or else the snapshot is the older one: a
    // service's can wait its turn behind the reporter's own.
    const stale = this.#report.time < this.#received.time;
    return stale ? { total: before, change: 0 } : { total, change: count };
  }
}

function mayFall({ kind, monotonic }: MetricDefinition): boolean {
  return kind === 'counter' && !monotonic;
}

/** A sign makes a level relative, so a negative one needs a 0 before it, in the same packet. */
function level(path: string, value: number, tags: string): string {
  const reset = value < 0 ? `${path}:0|g${tags}\n` : '';
  return `${reset}${path}:${value}|g${tags}\n`;
}
