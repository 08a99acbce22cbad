// Giving memory back.
//
// One thread collects at a time. The others do not wait for it: they go on, and one of them takes
// over if it has died. A cell is written without a pin, so only the thread that may hold a handle
// to it frees it, between two of its own records. The collector leaves such cells in that thread's
// stripe, and frees them itself only if the thread is dead.

import { firstCell, nextCell } from './catalog/series';
import { sweepCatalog } from './catalog/sweep';
import {
  Cell,
  Entry,
  EPOCHS,
  GENERATION_MASK,
  Header,
  Pool,
  Retiree,
  Status,
  STATUS_MASK,
  Stripe,
} from './layout';
import { freeBlob, freeGuarded } from './memory/allocator';
import { advanceEpoch, retirements, safeLimbo, unpin } from './memory/epochs';
import { pop, push } from './memory/stack';
import {
  claimRole,
  isAlive,
  ownStripe,
  ownOwnerId,
  stripeAt,
  stripeCount,
  stripeOf,
  ownerOf,
} from './memory/stripes';
import { freeCell } from './record/cells';

/** A thread that never yields to its timers collects after retiring this many blocks. */
const RETIREMENTS_PER_COLLECTION = 64;

function freeEntry(entry: usize): void {
  freeBlob(load<usize>(entry, Entry.KEY));
  freeBlob(load<usize>(entry, Entry.NOTE));

  const generation = ((load<i32>(entry, Entry.STATE) | STATUS_MASK) + 1) & GENERATION_MASK;
  atomic.store<i32>(entry, generation | Status.PENDING, Entry.STATE);
  freeGuarded(Pool.ENTRY, entry);
}

function freeSeries(series: usize): void {
  let cell = firstCell(series);
  while (cell != 0) {
    const next = nextCell(cell);
    const ownerId = atomic.load<u32>(cell, Cell.OWNER);

    if (ownerId != ownOwnerId && isAlive(ownerId)) push(stripeOf(ownerId) + Stripe.ORPHANS, cell);
    else freeCell(cell);
    cell = next;
  }
  freeGuarded(Pool.SERIES, series);
}

function drainStack(stack: usize, dispose: (block: usize) => void): void {
  for (let block = pop(stack); block != 0; block = pop(stack)) {
    dispose(block);
  }
}

function reclaim(): void {
  for (let round = 0; round < EPOCHS; round++) {
    drainStack(safeLimbo(Retiree.ENTRY), freeEntry);
    drainStack(safeLimbo(Retiree.SERIES), freeSeries);
    drainStack(safeLimbo(Retiree.BLOB), freeBlob);
    if (!advanceEpoch()) break;
  }

  for (let index = 0; index < stripeCount(); index++) {
    const stripe = stripeAt(index);
    if (ownerOf(stripe) == 0) drainStack(stripe + Stripe.ORPHANS, freeCell);
  }
}

/** Sweeps if more than `tolerated` removals wait for it, then frees what no reader can be on. */
function collectBeyond(tolerated: u32): void {
  const interrupted = atomic.load<u32>(Header.COLLECTOR) != 0;
  if (!claimRole(Header.COLLECTOR)) return;

  if (interrupted || atomic.load<u32>(Header.UNSWEPT) > tolerated) sweepCatalog();
  reclaim();

  atomic.store<u32>(Header.COLLECTOR, 0);
}

export function collect(): void {
  // A `vm` timeout may have ended this thread's coalescing, which nobody else can take over.
  atomic.cmpxchg<u32>(Header.COALESCER, ownOwnerId, 0);

  collectBeyond(0);
  drainStack(ownStripe + Stripe.ORPHANS, freeCell);
}

/** The same without a sweep, whose cost grows with the catalog. */
export function freeRetired(): void {
  collectBeyond(u32.MAX_VALUE);
  drainStack(ownStripe + Stripe.ORPHANS, freeCell);
}

/** For the end of a record, which may have replaced its sketch. */
export function freeRetiredIfDue(): void {
  if (retirements > RETIREMENTS_PER_COLLECTION) collectBeyond(u32.MAX_VALUE);
}

/** Unpins, and collects in proportion to the garbage made. */
export function leave(): void {
  unpin();

  // A sweep visits every entry, so it waits until a quarter of them are garbage.
  const tolerated: u32 = RETIREMENTS_PER_COLLECTION + (atomic.load<u32>(Header.ENTRIES) >> 2);
  if (retirements > RETIREMENTS_PER_COLLECTION || atomic.load<u32>(Header.UNSWEPT) > tolerated) {
    collectBeyond(tolerated);
  }
  drainStack(ownStripe + Stripe.ORPHANS, freeCell);
}
