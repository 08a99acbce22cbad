// From a float to its bucket, without a logarithm.
//
// Bucket k holds (b^(k-1), b^k], where b is the 64th root of 2: the bounds of Prometheus' native
// histograms and of OpenTelemetry at scale 6. A float's exponent names the octave. Each table row
// covers a stretch of mantissas too short to hold two bounds. Adding the row to the float's bits
// puts the bucket into the six bits below the exponent, with a carry just above the bound.

import { Header, MANTISSA_TABLE_BITS, PAGE_BUCKETS, SKETCH_SCALE } from '../layout';

const MANTISSA_BITS: u64 = 52;
const MANTISSA_END: u64 = 1 << MANTISSA_BITS;
const ROW_SHIFT: u64 = MANTISSA_BITS - MANTISSA_TABLE_BITS;
const BUCKET_SHIFT: u64 = MANTISSA_BITS - SKETCH_SCALE;
const ROWS = 1 << MANTISSA_TABLE_BITS;

export const SMALLEST_NORMAL: f64 = 2.2250738585072014e-308;

/** Subnormals are first lifted by this many octaves. */
const LIFT_OCTAVES = 64;
const LIFT: f64 = 18446744073709551616.0;

/** Added to a bucket's index k, this keeps it positive. */
export const POSITION_BIAS = (1023 + LIFT_OCTAVES) << SKETCH_SCALE;

function boundMantissa(step: i32): u64 {
  if (step == PAGE_BUCKETS) return MANTISSA_END;
  return reinterpret<u64>(Math.pow(2, <f64>step / PAGE_BUCKETS)) & (MANTISSA_END - 1);
}

export function fillMantissaTable(): void {
  let step = 0;
  for (let row = 0; row < ROWS; row++) {
    const start = (<u64>row) << ROW_SHIFT;
    if (boundMantissa(step) < start) step++;

    // The least mantissa of bucket `step`, or one past the row if that bucket begins later.
    const threshold = min(boundMantissa(step) + 1, start + (1 << ROW_SHIFT));
    const key = <u64>(((LIFT_OCTAVES + 1) << SKETCH_SCALE) + step);
    store<u64>(row << 3, (key << BUCKET_SHIFT) - threshold, Header.MANTISSA_TABLE);
  }
}

/** The key of a value above the smallest normal: its octave, then six bits of bucket. */
export function normalKeyOf(value: f64): i32 {
  const bits = reinterpret<u64>(value);
  const row = (<usize>(bits >> (ROW_SHIFT - 3))) & ((ROWS - 1) << 3);
  return <i32>((bits + load<u64>(row, Header.MANTISSA_TABLE)) >> BUCKET_SHIFT);
}

/** Keys rise with their values. Zero has the key 0, and each octave starts at a multiple of 64. */
export function keyOf(value: f64): i32 {
  if (value == 0) return 0;

  const magnitude = abs(value);
  const key =
    magnitude > SMALLEST_NORMAL
      ? normalKeyOf(magnitude)
      : normalKeyOf(magnitude * LIFT) - (LIFT_OCTAVES << SKETCH_SCALE);
  return value > 0 ? key : ~key;
}

/** As the library knows it: the bucket's index plus `POSITION_BIAS`, with the sign of its values. */
export function exportedKey(key: i32): i32 {
  if (key == 0) return 0;
  return key > 0 ? key - PAGE_BUCKETS + 1 : key + PAGE_BUCKETS;
}
