// The fields that make a histogram native: sparse buckets, as runs of indexes and steps of counts.

import { HISTOGRAM, SPAN } from './fields.js';
import type { MessageWriter } from './message-writer.js';
import {
  type BucketSide,
  type SparseBuckets,
  WIDEST_BRIDGED_GAP,
  ZERO_THRESHOLD,
} from './sparse-buckets.js';

type SideFields = typeof HISTOGRAM.negative | typeof HISTOGRAM.positive;

function writeSpans(writer: MessageWriter, field: number, side: BucketSide): void {
  const { indexes } = side;

  let first = 0;
  for (let next = 1; next <= side.length; next++) {
    if (side.gapBefore(next) <= WIDEST_BRIDGED_GAP) continue;

    const span = writer.open(field);
    writer.signed(SPAN.offset, first === 0 ? indexes[0]! : side.gapBefore(first));
    writer.unsigned(SPAN.length, indexes[next - 1]! - indexes[first]! + 1);
    writer.close(span);
    first = next;
  }
}

function writeDeltas(writer: MessageWriter, field: number, side: BucketSide): void {
  const { counts } = side;
  const deltas = writer.open(field);

  let previous = 0;
  for (let at = 0; at < side.length; at++) {
    const gap = side.gapBefore(at);
    for (let empty = gap <= WIDEST_BRIDGED_GAP ? gap : 0; empty > 0; empty--) {
      writer.packedSigned(-previous);
      previous = 0;
    }
    writer.packedSigned(counts[at]! - previous);
    previous = counts[at]!;
  }
  writer.close(deltas);
}

function writeSide(writer: MessageWriter, fields: SideFields, side: BucketSide): void {
  if (side.length === 0) return;

  writeSpans(writer, fields.span, side);
  writeDeltas(writer, fields.delta, side);
}

export function writeNativeBuckets(writer: MessageWriter, buckets: SparseBuckets): void {
  writer.signed(HISTOGRAM.schema, buckets.scale);
  writer.double(HISTOGRAM.zeroThreshold, ZERO_THRESHOLD);
  writer.unsigned(HISTOGRAM.zeroCount, buckets.zeroCount);
  writeSide(writer, HISTOGRAM.negative, buckets.negative);
  writeSide(writer, HISTOGRAM.positive, buckets.positive);
}
