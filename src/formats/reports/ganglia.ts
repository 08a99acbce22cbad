// The XDR messages of Ganglia 3.1 and later. gmond reads one message from each datagram.

import type { Columns } from '../../snapshot/columns.js';
import type { Attribute } from '../attributes.js';
import type { Dialect, NamedSeries } from './namer.js';
import type { Report } from './report.js';
import { fit, plainPath, valuePath } from './spelling.js';

const METADATA = 128;

/** As text a value keeps all its digits. gmond would print a binary one through a C format. */
const TEXT_VALUE = 133;

/** The value may rise and fall, so it is stored as it is and not as a rate. */
const SLOPE_BOTH = 3;

/** With an attribute and `.rrd`, the name of a file. */
const LONGEST_STEM = 240;
const LONGEST_GROUP = 128;

/** Ganglia's tools take a number that is nearly too small for a double for an error. */
const SMALLEST_MAGNITUDE = 1e-300;

const DEFAULT_PERIOD_MILLIS = 60_000;
const WORD = 4;

export interface GangliaOrigin {
  readonly host: string;
  /** Whether `host` is an `address:name` to use in place of the sender's. */
  readonly spoofed: boolean;
  /** When gmond forgets a metric that is no longer sent. 0 is never. */
  readonly lifeSeconds: number;
}

/** gmond puts names into its XML as they are, so they hold nothing that XML would have to escape. */
export const GANGLIA_DIALECT: Dialect = {
  spell: (key, tags, mark) => ({ stem: fit(plainPath(key, tags) + mark, LONGEST_STEM), tags: '' }),
  identify: ({ stem }, code) => valuePath(stem, code),
};

function padded(length: number): number {
  return Math.ceil(length / WORD) * WORD;
}

/** A number takes a word. A string, always ASCII here, takes one for its length and then whole words. */
function xdr(fields: readonly (string | number)[]): Buffer {
  let size = WORD * fields.length;
  for (const field of fields) size += typeof field === 'string' ? padded(field.length) : 0;

  const message = Buffer.allocUnsafe(size).fill(0);
  let at = 0;
  for (const field of fields) {
    at = message.writeUInt32BE(typeof field === 'string' ? field.length : field, at);
    if (typeof field === 'string') at += padded(message.write(field, at, 'latin1'));
  }
  return message;
}

function unitOf(report: Report, { seriesList }: Columns, attribute: Attribute | undefined): string {
  const { kind, unit = '' } = seriesList.definition;
  const { units } = report.style;

  if (attribute?.group === 'rate') return units.rateUnit(kind);
  if (attribute?.group === 'count' && kind !== 'counter') {
    return { timer: 'calls', meter: 'events', histogram: '', gauge: '' }[kind];
  }
  return kind === 'timer' ? units.durationUnit : unit.replace(/[^\w ./%-]/gu, '_');
}

/** The key without the prefix, up to its last dot. */
function groupOf({ seriesList: { key } }: Columns): string {
  return fit(plainPath(key.slice(0, Math.max(0, key.lastIndexOf('.'))), []), LONGEST_GROUP);
}

/** Each value follows its metadata every time, since a gmond that restarts has forgotten it. */
export function* gangliaMessages(
  report: Report,
  series: Iterable<NamedSeries>,
  { host, spoofed, lifeSeconds }: GangliaOrigin,
): Generator<Buffer> {
  const periodSeconds = Math.ceil(Math.max(report.period ?? 0, DEFAULT_PERIOD_MILLIS) / 1000);

  for (const { stem, columns, row } of series) {
    const group = groupOf(columns);
    const extras = group === '' ? [0] : [1, 'GROUP', group];

    for (const { attribute, value } of report.pointsOf(columns, row)) {
      const name = valuePath(stem, attribute?.code);
      const id = [host, name, Number(spoofed)];
      const type = ['double', name, unitOf(report, columns, attribute), SLOPE_BOTH];

      yield xdr([METADATA, ...id, ...type, periodSeconds, lifeSeconds, ...extras]);
      yield xdr([TEXT_VALUE, ...id, '%s', `${Math.abs(value) < SMALLEST_MAGNITUDE ? 0 : value}`]);
    }
  }
}
