// The content of a file in the cluster's directory. It is a row of frames, each with the length and
// checksum of a serialised snapshot:
//
//   stamp   a little JSON, which is read by itself to learn whether the rest has changed
//   index   JSON: the writer's notes, how many pages each section has, and any appendix
//   pages   serialised snapshots, each small enough to write or parse without a stall

import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import type { Steps } from '../base/steps.js';
import { deserialize } from '../snapshot/codec/deserialize.js';
import {
  BODY_AT,
  frameLength,
  parseJson,
  frameOf,
  unreadable,
  bodyOf,
} from '../snapshot/codec/frame.js';
import { type FamilyOutline, parseOutline } from '../snapshot/codec/outline.js';
import { PageEncoder } from '../snapshot/codec/page-encoder.js';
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

type Index = [notes: unknown, pageCounts: number[], appendix?: unknown];

interface ParsedOutline {
  readonly json: string;
  readonly families: readonly FamilyOutline[];
}

/** The outlines of a file's pages, by their JSON. */
type Outlines = ReadonlyMap<string, ParsedOutline>;

export interface DecodedFile extends SnapshotFile<Stamp, unknown> {
  readonly outlines: Outlines;
  /** If its lifetime sketches were left out, the bytes from which they can still be had. */
  readonly fullBytes: Buffer | undefined;
}

function jsonFrame(value: unknown): Buffer {
  return frameOf(Buffer.from(JSON.stringify(value)));
}

/** Encodes the versions of one file, each with the help of the one before. */
export class SnapshotFileEncoder {
  /** One for each section. */
  #pageEncoders: PageEncoder[] = [];

  *encode({ stamp, notes, sections, appendix }: SnapshotFile<Stamp, unknown>): Steps<Buffer> {
    this.#pageEncoders = sections.map((_, at) => this.#pageEncoders[at] ?? new PageEncoder());

    const pages: Buffer[][] = [];
    for (const [at, encoder] of this.#pageEncoders.entries()) {
      pages.push(yield* encoder.encode(sections[at]!));
    }

    const index: Index = [notes, pages.map(({ length }) => length), appendix];
    return Buffer.concat([
      jsonFrame({ ...stamp, layout: LAYOUT }),
      jsonFrame(index),
      ...pages.flat(),
    ]);
  }
}

function decodeStamp<S extends Stamp>(frame: Buffer): S {
  const stamp = parseJson(bodyOf(frame).toString(), 'stamp') as (S & { layout?: unknown }) | null;
  if (stamp?.layout !== LAYOUT) throw unreadable('another release of shardmeter wrote it');
  return stamp;
}

/** Throws if the bytes are damaged. An outline that the file had before is not parsed again. */
export function* decodeSnapshotFile(
  file: Buffer,
  lifetimeBuckets: boolean,
  earlier: Outlines | undefined,
): Steps<DecodedFile> {
  const outlines = new Map<string, ParsedOutline>();
  const readOutline = (json: string): readonly FamilyOutline[] => {
    // The earlier string is kept, so that its copy dies young and costs the collector nothing.
    const outline = earlier?.get(json) ?? { json, families: parseOutline(json) };
    outlines.set(outline.json, outline);
    return outline.families;
  };

  let bytes = file;
  const nextFrame = (): Buffer => {
    const frame = bytes.subarray(0, frameLength(bytes));
    bytes = bytes.subarray(frame.length);
    return frame;
  };

  const stamp = decodeStamp(nextFrame());
  const [notes, pageCounts, appendix] = parseJson(bodyOf(nextFrame()).toString(), 'index') as Index;
  const sections: Columns[][] = [];

  for (const pageCount of pageCounts) {
    const section: Columns[] = [];
    for (let page = 0; page < pageCount; page++) {
      section.push(...deserialize(nextFrame(), { readOutline, lifetimeBuckets }).columns);
      yield;
    }
    sections.push(section);
  }
  const fullBytes = lifetimeBuckets ? undefined : file;
  return { stamp, notes, sections, appendix: appendix ?? undefined, outlines, fullBytes };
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
