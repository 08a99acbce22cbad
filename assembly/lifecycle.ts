// Starting a memory, starting a thread, and the figures that describe both.

import { Entry, Header, HEAP_START, Status, Stripe } from './layout';
import { pinEpoch } from './memory/epochs';
import { observe, publish } from './memory/floats';
import { catchUp } from './memory/growth';
import { capBytes, heapTop } from './memory/heap';
import { discardOutput, emit, flush } from './memory/scratch';
import { claimRole, claimStripe, ownStripe, stripeAt, stripeCount } from './memory/stripes';
import { seedRandom } from './record/random';
import { fillMantissaTable } from './sketch/keys';

/** For the thread that made the memory, before any other has it. */
export function formatMemory(maxPages: i32): void {
  if (__heap_base > <usize>Header.START) unreachable();

  store<i32>(Header.PAGES, memory.size());
  store<i32>(Header.MAX_PAGES, maxPages);
  store<usize>(Header.HEAP_TOP, HEAP_START);
  store<u32>(Header.EPOCH, 1);
  store<u32>(Header.SWEEPS, 1);
  store<i32>(Header.ROOT, Status.LIVE, Entry.STATE);
  fillMantissaTable();
}

/** Returns this thread's owner id, or 0 if there is no room for it. */
export function startThread(ancestor: u32, branch: u32, thread: u32, now: f64): u32 {
  catchUp();
  const ownerId = claimStripe(ancestor, branch);
  if (ownerId == 0) return 0;

  seedRandom(ownerId);
  atomic.store<u32>(ownStripe, thread, Stripe.THREAD);
  beat(now);
  return ownerId;
}

/** Begins a reading or a change, whatever became of the last. `leave` ends it. */
export function pin(): void {
  discardOutput();
  pinEpoch();
}

/** True for the one thread that may run a ticker while the first thread does not answer. */
export function claimStandIn(): bool {
  return claimRole(Header.STAND_IN);
}

export function beat(now: f64): void {
  publish(ownStripe + Stripe.BEAT, now);
}

/** Emits each live thread's id and its last beat. */
export function listThreads(): void {
  for (let index = 0; index < stripeCount(); index++) {
    const stripe = stripeAt(index);
    const lastBeat = observe(stripe + Stripe.BEAT);
    if (lastBeat == 0) continue;

    emit(atomic.load<u32>(stripe, Stripe.THREAD));
    emit(lastBeat);
  }
  flush();
}

export function heapBytes(): usize {
  return min(heapTop(), capBytes());
}

export function maxPages(): i32 {
  return load<i32>(Header.MAX_PAGES);
}

export function refusals(): u32 {
  return atomic.load<u32>(Header.REFUSALS);
}

export function totalDropped(): f64 {
  return <f64>atomic.load<u64>(Header.DROPPED);
}
