// collectd's binary protocol. A packet is a run of parts: a type, a length and a body each. A part
// sets one field of the identifier, and that holds for the values which follow in the packet.

import type { TagPairs } from '../../names/tags.js';
import type { Dialect, NamedSeries } from './namer.js';
import { pack } from './packets.js';
import type { Point, Report } from './report.js';
import { asciiKey, fit, percentEscape } from './spelling.js';

const HOST = 0x0000;
const PLUGIN = 0x0002;
const PLUGIN_INSTANCE = 0x0003;
const TYPE = 0x0004;
const TYPE_INSTANCE = 0x0005;
const VALUES = 0x0006;
const FINE_TIME = 0x0008;
const FINE_INTERVAL = 0x0009;

const PART_HEAD_BYTES = 4;

/** Whole seconds would not do: collectd refuses a value that is no later than the one before. */
const FINE_TICKS_IN_SECOND = 2n ** 30n;

/** The start of a body of values: there is one, and it is a gauge. */
const ONE_GAUGE = Uint8Array.of(0, 1, 1);
const DOUBLE_BYTES = 8;

/** Fields become names of folders. A slash divides them, and a dash a plugin from its instance. */
const NOT_IN_HOST = /[^ -~]|[/\\]|^\./gu;
const NOT_IN_PLUGIN = /[^ -~]|[/\\-]|^\./gu;
const NOT_IN_TAG = /[^!-~]|[/\\",=]/gu;

export function part(type: number, ...body: Uint8Array[]): Buffer {
  const bytes = Buffer.concat([new Uint8Array(PART_HEAD_BYTES), ...body]);
  bytes.writeUInt16BE(bytes.length, bytes.writeUInt16BE(type));
  return bytes;
}

function textPart(type: number, text: string): Buffer {
  return part(type, Buffer.from(`${text}\0`));
}

function timePart(type: number, millis: number): Buffer {
  const body = Buffer.alloc(BigUint64Array.BYTES_PER_ELEMENT);
  body.writeBigUInt64BE((BigInt(Math.round(millis)) * FINE_TICKS_IN_SECOND) / 1000n);
  return part(type, body);
}

/** By type instance, its part and a part of values that ends in room for the number. */
const templates = new Map<string, Buffer>();

function templateFor({ attribute }: Point): Buffer {
  const instance = attribute?.code ?? 'value';
  if (!templates.has(instance)) {
    const values = part(VALUES, ONE_GAUGE, new Uint8Array(DOUBLE_BYTES));
    templates.set(instance, Buffer.concat([textPart(TYPE_INSTANCE, instance), values]));
  }
  return templates.get(instance)!;
}

/** An empty instance is sent too, or that of the series before would hold. */
function seriesRecord({ stem, tags }: NamedSeries, points: readonly Point[]): Buffer {
  const names = [textPart(PLUGIN, stem), textPart(PLUGIN_INSTANCE, tags)];
  const record = Buffer.concat([...names, ...points.map(templateFor)]);

  let end = names[0]!.length + names[1]!.length;
  for (const point of points) {
    end += templateFor(point).length;
    record.writeDoubleLE(point.value, end - DOUBLE_BYTES);
  }
  return record;
}

function* seriesRecords(report: Report, series: Iterable<NamedSeries>): Generator<Buffer> {
  for (const one of series) {
    const points = report.pointsOf(one.columns, one.row);
    if (points.length > 0) yield seriesRecord(one, points);
  }
}

function tagText(pair: TagPairs[number]): string {
  return pair.map((text) => percentEscape(text, NOT_IN_TAG)).join('=');
}

/** The key is the plugin, the tags are its instance, and the attribute is the type's instance. */
export function collectdDialect(longest: number): Dialect {
  return {
    spell: (key, tags, mark) => ({
      stem: fit(asciiKey(key, NOT_IN_PLUGIN) + mark, longest),
      tags: fit(tags.map(tagText).join(','), longest),
    }),
    identify: ({ stem, tags }, code) => `${stem}/${tags}/${code}`,
  };
}

export function collectdHost(host: string, longest: number): string {
  return fit(asciiKey(host, NOT_IN_HOST), longest);
}

/** Each packet stands by itself, since any other may be lost. */
export function* collectdPackets(
  report: Report,
  series: Iterable<NamedSeries>,
  host: string,
  bytes: number,
): Generator<Buffer> {
  const head = Buffer.concat([
    textPart(HOST, host),
    timePart(FINE_TIME, report.time),
    ...(report.period === undefined ? [] : [timePart(FINE_INTERVAL, report.period)]),
    textPart(TYPE, 'gauge'),
  ]);

  for (const records of pack(seriesRecords(report, series), bytes - head.length)) {
    yield Buffer.concat([head, records]);
  }
}
