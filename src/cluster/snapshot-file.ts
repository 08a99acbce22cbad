// The content of a file in the cluster's directory. It is a row of frames, each with the length and
// checksum of a serialised snapshot:
//
//   stamp   a little JSON, which is read by itself to learn whether the rest has changed
//   index   JSON: the writer's notes, how many pages each section has, and any appendix
//   pages   serialised snapshots, each small enough to write or parse without a stall

import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import type { Steps } from '../base/steps.js';
import {
  BODY_AT,
  frameLength,
  parseJson,
  frameOf,
  unreadable,
  bodyOf,
} from '../snapshot/codec/frame.js';
import { JsonField } from '../snapshot/codec/json-field.js';
import { PageEncoder } from '../snapshot/codec/page-encoder.js';
import { checkPages, type Page, readPage } from '../snapshot/codec/page-reader.js';
import type { Columns } from '../snapshot/columns.js';
import { ifPresent } from './files.js';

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
  /** More JSON, which a reader may ignore. */
  readonly appendix?: unknown;
}

/** A file whose checksums hold. */
export interface StoredFile<S extends Stamp> {
  readonly stamp: S;
  readonly bytes: Buffer;
  readonly index: Buffer;
  readonly pages: readonly Page[];
}

type Index = [notes: unknown, pageCounts: number[], appendix?: unknown];

export type DecodedFile = SnapshotFile<Stamp, unknown>;

function jsonFrame(value: unknown): Buffer {
  return frameOf(Buffer.from(JSON.stringify(value)));
}

function stampFrame(stamp: Stamp): Buffer {
  return jsonFrame({ ...stamp, layout: LAYOUT });
}

export function stampOnly<S extends Stamp>(stamp: S): StoredFile<S> {
  return { stamp, bytes: stampFrame(stamp), index: Buffer.alloc(0), pages: [] };
}

/** Encodes the versions of one file, each with the help of the one before. */
export class SnapshotFileEncoder {
  /** One for each section. */
  #pageEncoders: PageEncoder[] = [];

  *encode({ stamp, notes, sections, appendix }: SnapshotFile<Stamp, unknown>): Steps<Buffer> {
    this.#pageEncoders = sections.map((_, at) => this.#pageEncoders[at] ?? new PageEncoder());

    const pages: Buffer[][][] = [];
    for (const [at, encoder] of this.#pageEncoders.entries()) {
      pages.push(yield* encoder.encode(sections[at]!));
    }

    const index: Index = [notes, pages.map(({ length }) => length), appendix];
    return Buffer.concat([stampFrame(stamp), jsonFrame(index), ...pages.flat(2)]);
  }
}

function decodeStamp<S extends Stamp>(body: Buffer): S {
  const stamp = parseJson(body.toString(), 'stamp') as (S & { layout?: unknown }) | null;
  if (stamp?.layout !== LAYOUT) throw unreadable('another release of shardmeter wrote it');
  return stamp;
}

/** Throws if the bytes are damaged. Outlines that the last version had are taken from that. */
export function checkedFile<S extends Stamp>(bytes: Buffer, last?: StoredFile<S>): StoredFile<S> {
  let rest = bytes;
  const nextFrame = (): Buffer => {
    const frame = rest.subarray(0, frameLength(rest));
    rest = rest.subarray(frame.length);
    return frame;
  };

  const stamp = decodeStamp<S>(bodyOf(nextFrame()));
  if (rest.length === 0 && 'isPlaceholder' in stamp) return stampOnly(stamp);

  const index = bodyOf(nextFrame());
  const frames: Buffer[] = [];
  while (rest.length > 0) frames.push(nextFrame());
  return { stamp, bytes, index, pages: checkPages(frames, last?.pages) };
}

/** Throws if the content is not valid. */
export function* decodeSnapshotFile(file: StoredFile<Stamp>): Steps<DecodedFile> {
  const index = JsonField.parse(file.index.toString(), 'index');
  const [notes, counts, appendix] = index.list((part) => part);
  index.check(counts !== undefined, 'complete');

  const sections: Columns[][] = [];
  let next = 0;
  for (const pageCount of counts!.list((count) => count.finite(0))) {
    const pages = file.pages.slice(next, (next += pageCount));
    if (pages.length !== pageCount) throw unreadable('it is damaged: its end is missing');

    const section: Columns[] = [];
    for (const page of pages) {
      section.push(...readPage(page));
      yield;
    }
    sections.push(section);
  }
  return { stamp: file.stamp, notes: notes!.raw, sections, appendix: appendix?.raw ?? undefined };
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
    return decodeStamp<S>(bodyOf(start(frameLength(start(BODY_AT)))));
  } finally {
    closeSync(file);
  }
}
