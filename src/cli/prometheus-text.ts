// Reads Prometheus' text format and OpenMetrics, with or without quoted UTF-8 names. One grammar
// takes both, since servers often label one as the other.

import { quote } from '../base/errors.js';
import { ScrapedSeries, unreadable } from './scraped-series.js';
import type { Reading } from './series.js';

const SPACE = /[ \t\r]*/y;
const BARE_NAME = /[a-zA-Z_:][\w:]*/y;
const WORD = /[^ \t\r]+/y;
const QUOTE_OR_ESCAPE = /["\\]/g;

const DECIMAL = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;
const INFINITE = /^[+-]?inf(inity)?$/i;

const ESCAPES = new Map([
  ['n', '\n'],
  ['"', '"'],
  ['\\', '\\'],
]);

/** What a sample's name may add to its family's, by the family's type. */
const SUFFIXES = new Map([
  ['counter', ['total', 'created']],
  ['summary', ['count', 'sum', 'created']],
  ['histogram', ['count', 'sum', 'bucket', 'created']],
]);

/** Undefined unless the text is a number as Prometheus writes one. */
function numberOf(text = ''): number | undefined {
  if (DECIMAL.test(text)) return Number(text);
  if (INFINITE.test(text)) return text.startsWith('-') ? -Infinity : Infinity;
  return text.toLowerCase() === 'nan' ? NaN : undefined;
}

/** One line, read from left to right. Each method first skips any blanks. */
class Line {
  readonly #text: string;
  readonly #number: number;
  #at = 0;

  constructor(text: string, number: number) {
    this.#text = text;
    this.#number = number;
  }

  get hasEnded(): boolean {
    this.#match(SPACE);
    return this.#at >= this.#text.length;
  }

  /** Steps over the character if it is the next one. */
  takes(character: string): boolean {
    if (this.hasEnded || this.#text[this.#at] !== character) return false;
    this.#at++;
    return true;
  }

  word(): string | undefined {
    return this.hasEnded ? undefined : this.#match(WORD);
  }

  name(): string | undefined {
    return this.quoted() ?? this.#match(BARE_NAME);
  }

  /** As in Prometheus, a backslash before any other character stays. */
  quoted(): string | undefined {
    if (!this.takes('"')) return undefined;

    for (let text = ''; ;) {
      QUOTE_OR_ESCAPE.lastIndex = this.#at;
      const end = QUOTE_OR_ESCAPE.exec(this.#text)?.index ?? this.lacks('a closing quote');
      text += this.#text.slice(this.#at, end);
      this.#at = end + 1;
      if (this.#text[end] === '"') return text;

      const escaped = this.#text.charAt(this.#at++);
      text += ESCAPES.get(escaped) ?? `\\${escaped}`;
    }
  }

  lacks(what: string): never {
    throw unreadable(`line ${this.#number}, ${quote(this.#text.slice(0, 60))}, lacks ${what}`);
  }

  #match(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.#at;
    const text = pattern.exec(this.#text)?.[0];
    this.#at += text?.length ?? 0;
    return text;
  }
}

interface Sample {
  readonly name: string;
  readonly labels: Map<string, string>;
  readonly value: number;
}

/** The timestamp and the exemplar that may follow the value are not shown anywhere. */
function readSample(line: Line): Sample {
  const labels = new Map<string, string>();
  let name = line.name();

  for (let isOpen = line.takes('{'); isOpen && !line.takes('}');) {
    const label = line.name() ?? line.lacks("a label's name");

    // A name that needs quotes stands among the labels.
    if (line.takes('=')) labels.set(label, line.quoted() ?? line.lacks("a label's value"));
    else name = name === undefined ? label : line.lacks("a label's value");

    isOpen = line.takes(',');
    if (!isOpen && !line.takes('}')) line.lacks('a closing brace');
  }

  if (!name) line.lacks("a metric's name");
  const value = numberOf(line.word()) ?? line.lacks('a number');

  const next = line.word();
  if (next && !next.startsWith('#') && !DECIMAL.test(next)) line.lacks('a valid timestamp');
  return { name, labels, value };
}

/** The family that a sample belongs to, and which part of it the sample is. */
function placeOf(
  name: string,
  types: ReadonlyMap<string, string>,
): { family: string; type?: string; part?: string } {
  const end = name.lastIndexOf('_');
  const [family, part] = [name.slice(0, Math.max(0, end)), name.slice(end + 1)];
  const type = types.get(family) ?? '';

  return !types.has(name) && SUFFIXES.get(type)?.includes(part)
    ? { family, type, part }
    : { family: name, type: types.get(name) };
}

function addSample(all: ScrapedSeries, types: ReadonlyMap<string, string>, line: Line): void {
  const { name, labels, value } = readSample(line);
  const { family, type, part } = placeOf(name, types);
  if (part === 'created') return;

  if (type !== 'histogram' && type !== 'summary') {
    all.get(name, type === 'counter' ? type : 'gauge', labels).value = value;
  } else if (part === 'count' || part === 'sum') {
    all.get(family, type, labels)[part === 'sum' ? part : 'value'] = value;
  } else {
    const label = type === 'histogram' ? 'le' : 'quantile';
    const point = numberOf(labels.get(label));
    if (point === undefined) return void (all.get(name, 'gauge', labels).value = value);

    labels.delete(label);
    all.get(family, type, labels).points.set(point, value);
  }
}

/** Throws a `MetricsError` that names the first line that is of neither format. */
export function readPrometheusText(text: string): Reading {
  const types = new Map<string, string>();
  const all = new ScrapedSeries();

  // A label's value may hold a carriage return, so that ends a line only where nothing else does.
  const lineEnd = text.includes('\n') ? '\n' : '\r';

  for (let start = 0, number = 1; start < text.length; number++) {
    const newline = text.indexOf(lineEnd, start);
    const end = newline < 0 ? text.length : newline;
    const line = new Line(text.slice(start, end), number);
    start = end + 1;

    if (!line.takes('#')) {
      if (!line.hasEnded) addSample(all, types, line);
    } else if (line.word() === 'TYPE') {
      types.set(line.name() ?? '', line.word()?.toLowerCase() ?? '');
    }
  }
  return all.reading();
}
