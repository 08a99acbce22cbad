// How text comes in from JavaScript and numbers go out, through the stripe's scratch area.

import { SCRATCH_BYTES, Stripe, Text } from '../layout';
import { allocatePackedBlob } from './allocator';
import { Need } from './heap';
import { ownStripe } from './stripes';

/** JavaScript copies this many numbers out of the scratch area. */
declare function drain(count: i32): void;

let emitted = 0;

export function scratch(): usize {
  return ownStripe + Stripe.SCRATCH;
}

export function emit(value: f64): void {
  store<f64>(scratch() + (emitted << 3), value);
  if (++emitted == SCRATCH_BYTES >> 3) flush();
}

/** For a reading that was cut short, as by a `vm` timeout. */
export function discardOutput(): void {
  emitted = 0;
}

export function flush(): void {
  const count = emitted;
  emitted = 0;
  drain(count);
}

export function copyText(source: usize, length: usize, need: Need): usize {
  const text = allocatePackedBlob(Text.CONTENT + length, need);
  if (text != 0) {
    store<usize>(text, length, Text.LENGTH);
    memory.copy(text + Text.CONTENT, source, length);
  }
  return text;
}

export function textEquals(text: usize, source: usize, length: usize): bool {
  if (load<usize>(text, Text.LENGTH) != length) return false;
  return memory.compare(text + Text.CONTENT, source, length) == 0;
}
