// The content of a file in the cluster's folder. It is a row of frames, each with the length and
// checksum of a serialised snapshot:
//
//   stamp   a little JSON, which is read by itself to learn whether the rest is news
//   index   JSON: the writer's notes, and how many pages each section has
//   pages   serialised snapshots, each small enough to write or parse without a stall

import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import type { Steps } from '../base/steps.js';
import { deserialize } from '../snapshot/codec/deserialize.js';
import {
  BODY_AT,
  frameLength,
  parseJson,
  seal,
  unreadable,
  unseal,
} from '../snapshot/codec/envelope.js';
import { type FamilyOutline, parseOutline } from '../snapshot/codec/outline.js';
import { pagesOf } from '../snapshot/codec/pages.js';
import { serialize } from '../snapshot/codec/serialize.js';
import type { Columns } from '../snapshot/columns.js';
import { ifPresent } from './folder.js';

/** Processes of different releases meet in a rolling upgrade. Raise it if they cannot agree. */
const LAYOUT = 1;

export interface Stamp {
  /** The system's monotonic clock, which all processes share, before any value was read. */
  readonly tick: number;
}

export interface SnapshotFile<S extends Stamp, Notes> {
  readonly stamp: S;
  readonly notes: Notes;
  readonly sections: readonly (readonly Columns[])[];
}

/** The parsed outlines of a file's pages, by their text. */
type Outlines = ReadonlyMap<string, readonly FamilyOutline[]>;

export interface Decoded extends SnapshotFile<Stamp, unknown> {
  readonly outlines: Outlines;
  /** If its lifetime sketches were left out, the bytes from which they can still be had. */
  readonly abridgedFrom: Buffer | undefined;
}

function sealJson(value: unknown): Buffer {
  return seal(Buffer.from(JSON.stringify(value)));
}

export function* encodeSnapshotFile<S extends Stamp, Notes>(
  snapshotFile: SnapshotFile<S, Notes>,
): Steps<Buffer> {
  const pages: Buffer[] = [];
  const lengths: number[] = [];

  for (const section of snapshotFile.sections) {
    const before = pages.length;
    for (const columns of pagesOf(section)) {
      pages.push(serialize({ columns, time: 0, tick: 0 }));
      yield;
    }
    lengths.push(pages.length - before);
  }

  const stamp = sealJson({ ...snapshotFile.stamp, layout: LAYOUT });
  return Buffer.concat([stamp, sealJson([snapshotFile.notes, lengths]), ...pages]);
}

function decodeStamp<S extends Stamp>(frame: Buffer): S {
  const stamp = parseJson(unseal(frame).toString(), 'stamp') as (S & { layout?: unknown }) | null;
  if (stamp?.layout !== LAYOUT) throw unreadable('another release of shardmeter wrote it');
  return stamp;
}

/** Throws if the bytes are damaged. An outline that the file had before is not parsed again. */
export function* decodeSnapshotFile(
  file: Buffer,
  lifetimeBuckets: boolean,
  earlier: Outlines | undefined,
): Steps<Decoded> {
  const outlines = new Map<string, readonly FamilyOutline[]>();
  const readOutline = (text: string): readonly FamilyOutline[] => {
    const outline = earlier?.get(text) ?? parseOutline(text);
    outlines.set(text, outline);
    return outline;
  };

  let bytes = file;
  const nextFrame = (): Buffer => {
    const frame = bytes.subarray(0, frameLength(bytes));
    bytes = bytes.subarray(frame.length);
    return frame;
  };

  const stamp = decodeStamp(nextFrame());
  const [notes, lengths] = parseJson(unseal(nextFrame()).toString(), 'index') as [
    unknown,
    number[],
  ];
  const sections: Columns[][] = [];

  for (const length of lengths) {
    const section: Columns[] = [];
    for (let page = 0; page < length; page++) {
      section.push(...deserialize(nextFrame(), { readOutline, lifetimeBuckets }).columns);
      yield;
    }
    sections.push(section);
  }
  return { stamp, notes, sections, outlines, abridgedFrom: lifetimeBuckets ? undefined : file };
}

/** Undefined if there is no such file. Throws if it is damaged. */
export function readStamp<S extends Stamp>(path: string): S | undefined {
  const file = ifPresent(() => openSync(path, 'r'));
  if (file === undefined) return undefined;

  try {
    const { size } = fstatSync(file);
    const start = (length: number): Buffer => {
      const bytes = Buffer.alloc(Math.min(length, size));
      return bytes.subarray(0, readSync(file, bytes, 0, bytes.length, 0));
    };
    return decodeStamp<S>(start(frameLength(start(BODY_AT))));
  } finally {
    closeSync(file);
  }
}
