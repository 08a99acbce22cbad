// StatsD's lines: `name:value|g` for a level, `name:change|c` for a count, and DogStatsD's `|#tags`.

import type { TagPairs } from '../../names/tags.js';
import type { Dialect, NamedSeries, Spelling } from './namer.js';
import { linesWithin, pack } from './packets.js';
import type { Report } from './report.js';
import { fit, percentEscape, plainPath, valuePath } from './spelling.js';

/** Datadog cuts a name or a tag after 200 characters, and collectd a name after 127. */
const LONGEST_IN_DATADOG = 200;
const LONGEST_IN_COLLECTD = 127;
const LONGEST_SUFFIX = '.mean_rate'.length;

const NOT_IN_TAG_NAME = /[\p{Cc},|#:]/gu;
const NOT_IN_TAG_VALUE = /[\p{Cc},|#]/gu;

function tagText([name, value]: TagPairs[number]): string {
  const text = `${percentEscape(name, NOT_IN_TAG_NAME)}:${percentEscape(value, NOT_IN_TAG_VALUE)}`;
  return fit(value === '' ? text.slice(0, -1) : text, LONGEST_IN_DATADOG);
}

export function statsdDialect(tagsInPath: boolean): Dialect {
  const longestStem = (tagsInPath ? LONGEST_IN_COLLECTD : LONGEST_IN_DATADOG) - LONGEST_SUFFIX;
  return {
    spell: (key, tags, mark): Spelling => ({
      stem: fit(plainPath(key, tagsInPath ? tags : []) + mark, longestStem),
      tags: tagsInPath || tags.length === 0 ? '' : `|#${tags.map(tagText).join(',')}`,
    }),
    identify: ({ stem, tags }, code) => valuePath(stem, code) + tags,
  };
}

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

  /** Totals whose lines are not yet in a datagram, each with the offset at which its line ends. */
  readonly #unpacked: { readonly total: Total; readonly end: number }[] = [];
  readonly #packed = new Map<Buffer, Total[]>();

  constructor(report: Report, received: Totals, packetBytes: number) {
    this.totals = new Totals(report.time);
    this.#report = report;
    this.#received = received;
    this.#packetBytes = packetBytes;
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
      for (const { attribute, value } of this.#report.pointsOf(one.columns, one.row)) {
        const path = valuePath(one.stem, attribute?.code);
        const step = attribute?.group === 'count' ? this.#step(one, value) : undefined;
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

    const mayFall = definition.kind === 'counter' && !definition.monotonic;
    const reborn = id !== undefined && before.id !== undefined && id !== before.id;
    const fell = !mayFall && count < before.count;
    if (!reborn && !fell) return { total, change: count - before.count };

    // The series was removed and began again at 0. Or else the snapshot is the older one: a
    // service's can wait its turn behind the reporter's own.
    const stale = this.#report.time < this.#received.time;
    return stale ? { total: before, change: 0 } : { total, change: count };
  }
}

/** A sign makes a level relative, so a negative one needs a 0 before it, in the same packet. */
function level(path: string, value: number, tags: string): string {
  const reset = value < 0 ? `${path}:0|g${tags}\n` : '';
  return `${reset}${path}:${value}|g${tags}\n`;
}
