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
import { JsonField } from '../snapshot/codec/json-field.js';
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

/** A file whose checksums hold. */
export interface StoredFile<S extends Stamp> {
  readonly stamp: S;
  readonly bytes: Buffer;
  /** The bodies of the frames after the stamp. */
  readonly bodies: readonly Buffer[];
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
}

function jsonFrame(value: unknown): Buffer {
  return frameOf(Buffer.from(JSON.stringify(value)));
}

function stampFrame(stamp: Stamp): Buffer {
  return jsonFrame({ ...stamp, layout: LAYOUT });
}

export function stampOnly<S extends Stamp>(stamp: S): StoredFile<S> {
  return { stamp, bytes: stampFrame(stamp), bodies: [] };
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
    return Buffer.concat([stampFrame(stamp), jsonFrame(index), ...pages.flat()]);
  }
}

function decodeStamp<S extends Stamp>(body: Buffer): S {
  const stamp = parseJson(body.toString(), 'stamp') as (S & { layout?: unknown }) | null;
  if (stamp?.layout !== LAYOUT) throw unreadable('another release of shardmeter wrote it');
  return stamp;
}

/** Throws if the bytes are damaged. */
export function checkedFile<S extends Stamp>(bytes: Buffer): StoredFile<S> {
  const bodies: Buffer[] = [];
  let rest = bytes;
  do {
    const frame = rest.subarray(0, frameLength(rest));
    bodies.push(bodyOf(frame));
    rest = rest.subarray(frame.length);
  } while (rest.length > 0);

  return { stamp: decodeStamp<S>(bodies.shift()!), bytes, bodies };
}

/** Throws if the content is damaged. An outline that the file had before is not parsed again. */
export function* decodeSnapshotFile(
  { stamp, bodies }: StoredFile<Stamp>,
  earlier?: DecodedFile,
): Steps<DecodedFile> {
  const outlines = new Map<string, ParsedOutline>();
  const readOutline = (json: string): readonly FamilyOutline[] => {
    // The earlier string is kept, so that its copy dies young and costs the collector nothing.
    const outline = earlier?.outlines.get(json) ?? { json, families: parseOutline(json) };
    outlines.set(outline.json, outline);
    return outline.families;
  };

  let next = 0;
  const nextBody = (): Buffer => {
    if (next === bodies.length) throw unreadable('it is damaged: its end is missing');
    return bodies[next++]!;
  };

  const index = JsonField.parse(nextBody().toString(), 'index');
  const [notes, counts, appendix] = index.list((part) => part);
  index.check(counts !== undefined, 'complete');
  const pageCounts = counts!.list((count) => count.finite(0));
  const sections: Columns[][] = [];

  for (const pageCount of pageCounts) {
    const section: Columns[] = [];
    for (let page = 0; page < pageCount; page++) {
      section.push(...deserialize(frameOf(nextBody()), { readOutline }).columns);
      yield;
    }
    sections.push(section);
  }
  return { stamp, notes: notes!.raw, sections, appendix: appendix?.raw ?? undefined, outlines };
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
