// Each series' labels as the bytes of one format, made from its packed tag key and kept between
// scrapes. They are kept by the block, so a new series costs the block that it falls in.

import { stepDone, type Steps } from '../../base/steps.js';
import { blocksOf } from '../../catalog/series/packed-list.js';
import type { SeriesList } from '../../catalog/series/series-list.js';
import {
  type Block,
  BlockReader,
  BlockWriter,
  WordBuffer,
  wordsIn,
} from '../../names/packed/blocks.js';
import { decodeTags } from '../../names/tags.js';
import { type LabelMapping, labelMappingOf, RESERVED_LABELS } from './label-names.js';

/** The most that a format adds to a label, besides doubling each byte to escape it. */
const LABEL_OVERHEAD = 16;

// A tag key is names and values with a zero between each two. A one escapes either in a string.
const SEPARATOR = 0;
const ESCAPE = 1;

const UNDERSCORE = 0x5f;
const LAST_DIGIT = 0x39;

const IS_NAME_BYTE = Uint8Array.from({ length: 256 }, (_, byte) =>
  Number(/\w/.test(String.fromCharCode(byte))),
);

/** The first byte of the reserved name of each length. */
const RESERVED_BY_LENGTH = new Uint8Array(16);
for (const name of RESERVED_LABELS) RESERVED_BY_LENGTH[name.length] = name.charCodeAt(0);

/** One label in UTF-8: a name from `start` to `separator`, and after that a value up to `end`. */
export interface Label {
  bytes: Buffer;
  start: number;
  separator: number;
  end: number;
}

/** Writes a label at `at`, which is 0 for a series' first. Returns where it ends. */
export type LabelWriter = (output: Buffer, at: number, label: Label) => number;

/** Whether a tag of letters and digits is a label as it stands, whatever else its family has. */
function isPlain({ bytes, start, separator, end }: Label): boolean {
  const first = bytes[start]!;
  if (first <= LAST_DIGIT || (first === UNDERSCORE && bytes[start + 1] === UNDERSCORE)) {
    return false;
  }

  const mayBeReserved = RESERVED_BY_LENGTH[separator - start] === first;
  if (mayBeReserved && RESERVED_LABELS.includes(bytes.toString('latin1', start, separator))) {
    return false;
  }
  return separator + 1 < end;
}

function mapped({ bytes, start, end }: Label, mapping: LabelMapping): Label {
  const [name, value] = mapping.labelOf(decodeTags(bytes.toString('utf8', start, end))[0]!);
  const label = Buffer.from(`${name}=${value}`);
  return { bytes: label, start: 0, separator: name.length, end: label.length };
}

interface EncodedBlock {
  readonly labels: Block;
  /** The mapping that it was made with, if it needed one. */
  readonly mappingId: string | undefined;
}

export class LabelCache {
  readonly #writeLabel: LabelWriter;
  readonly #byList = new WeakMap<SeriesList, readonly Block[]>();
  readonly #byBlock = new WeakMap<Block, EncodedBlock>();

  // A block is encoded in one go, so scrapes that overlap can share these.
  readonly #keys = new BlockReader();
  readonly #output = new WordBuffer();
  readonly #writer = new BlockWriter();
  readonly #tag: Label = { bytes: this.#keys.bytes, start: 0, separator: 0, end: 0 };
  /** For each tag of the last row, where it ends in the key and in the output. */
  readonly #keyEnds: number[] = [];
  readonly #outputEnds: number[] = [];

  constructor(writeLabel: LabelWriter) {
    this.#writeLabel = writeLabel;
  }

  /** What `encode` gave for this very list. */
  get(list: SeriesList): readonly Block[] | undefined {
    return this.#byList.get(list);
  }

  /** The labels of each row, for a `BlockReader`. */
  *encode(list: SeriesList): Steps<readonly Block[]> {
    const blocks = yield* blocksOf(list);
    const labels: Block[] = [];
    let mapping: LabelMapping | undefined;

    for (const block of blocks) {
      const known = this.#byBlock.get(block);
      let encoded = known ?? this.#encodeBlock(block, undefined);

      if (!encoded || encoded.mappingId !== undefined) {
        mapping ??= yield* labelMappingOf(blocks, list.definition);
        if (encoded?.mappingId !== mapping.id) encoded = this.#encodeBlock(block, mapping)!;
      }

      labels.push(encoded.labels);
      if (encoded === known) continue;

      this.#byBlock.set(block, encoded);
      if (stepDone(block.rows)) yield;
    }

    // A copy has no spare room, which would be most of a small family's list.
    this.#byList.set(list, labels.slice());
    return labels;
  }

  /** Undefined if it needs a mapping and has none. */
  #encodeBlock(block: Block, mapping: LabelMapping | undefined): EncodedBlock | undefined {
    const keys = this.#keys.open([block]);
    let tags = 0;

    for (let row = 0; row < block.rows && tags >= 0; row++) {
      keys.seek(row);
      // The labels of the tags that this row shares with the last are in the output already.
      while (tags > 0 && this.#keyEnds[tags - 1]! >= keys.shared) tags--;
      tags = this.#encodeRow(tags, mapping);
    }

    const labels = this.#writer.take();
    return tags < 0 ? undefined : { labels, mappingId: mapping?.id };
  }

  /** Goes on after the first `done` tags. Returns how many there are, or -1 for want of a mapping. */
  #encodeRow(done: number, mapping: LabelMapping | undefined): number {
    const { bytes, length } = this.#keys;
    const output = this.#output;
    const tag = this.#tag;
    tag.bytes = bytes;

    let tags = done;
    let written = tags > 0 ? this.#outputEnds[tags - 1]! : 0;
    for (let at = tags > 0 ? this.#keyEnds[tags - 1]! + 1 : 0; at < length; at++) {
      let isClean = true;
      tag.start = at;
      for (; bytes[at] !== SEPARATOR; at++) if (!IS_NAME_BYTE[bytes[at]!]) isClean = false;
      tag.separator = at++;
      for (; at < length && bytes[at] !== SEPARATOR; at++) {
        if (bytes[at] === ESCAPE) isClean = false;
      }
      tag.end = at;

      const label = isClean && isPlain(tag) ? tag : mapping && mapped(tag, mapping);
      if (!label) return -1;

      output.reserve(wordsIn(written + 2 * (label.end - label.start) + LABEL_OVERHEAD));
      written = this.#writeLabel(output.bytes, written, label);
      this.#keyEnds[tags] = at;
      this.#outputEnds[tags++] = written;
    }

    output.pad(written);
    this.#writer.add(output.words, 0, written);
    return tags;
  }
}
