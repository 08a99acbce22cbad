// Cutting ended entries out of the catalog. Only the collector runs this, so no two cuts race.
// Every step can be repeated by the next collector if this one dies.

import { Entry, Header, Retiree, Status, Stripe } from '../layout';
import { retire } from '../memory/epochs';
import { follow } from '../memory/growth';
import { isAlive, ownOwnerId, ownStripe, stripeAt, stripeCount } from '../memory/stripes';
import {
  abandonEntry,
  firstChild,
  letGoOfSeries,
  nextSibling,
  removeEntry,
  SEALED,
  statusOf,
} from './entries';
import { bucketOf } from './table';

/** Entries found removed in this sweep or later stay listed, for some thread's listeners. */
let unheardFrom: u32 = 0;

/** Whether an ended entry had to be left for a later sweep. */
let unfinished = false;

export function currentSweep(): u32 {
  return atomic.load<u32>(Header.SWEEPS);
}

/** Says that this thread has listed the catalog since `sweep` began. 0 ends its interest. */
export function markHeard(sweep: u32): void {
  atomic.store<u32>(ownStripe, sweep, Stripe.HEARD_BEFORE);
}

function oldestUnheard(): u32 {
  let oldest = u32.MAX_VALUE;
  for (let index = 0; index < stripeCount(); index++) {
    const heard = atomic.load<u32>(stripeAt(index), Stripe.HEARD_BEFORE);
    if (heard != 0) oldest = min(oldest, heard);
  }
  return oldest;
}

/** Cuts an entry from the list at or after `link`, if it is there. Readers on it can go on. */
function cut(link: usize, entry: usize, nextField: usize): usize {
  const next = atomic.load<usize>(entry + nextField);

  let current = follow(link);
  while (current != 0) {
    if (current != entry) link = current + nextField;
    else if (atomic.cmpxchg<usize>(link, entry, next) == entry) break;
    current = follow(link);
  }
  return link;
}

/** Ends the entry if its parent or its thread has gone. */
function settle(entry: usize, orphaned: bool): Status {
  if (statusOf(entry) == Status.PENDING) {
    // This thread is not inserting now, so a `vm` timeout has cut a pending entry of its own short.
    const creator = load<u32>(entry, Entry.CREATOR);
    if (creator == ownOwnerId || !isAlive(creator)) abandonEntry(entry);
  }

  const owner = atomic.load<u32>(entry, Entry.OWNER);
  if (orphaned || (owner != 0 && !isAlive(owner))) removeEntry(entry);

  return statusOf(entry);
}

function mayCut(entry: usize, status: Status): bool {
  if (load<u32>(entry, Entry.SWEPT_IN) == 0) store<u32>(entry, currentSweep(), Entry.SWEPT_IN);
  if (status == Status.REMOVED && load<u32>(entry, Entry.SWEPT_IN) >= unheardFrom) return false;

  // A child holds its parent's address, so the parent goes last, and takes no more children.
  return atomic.cmpxchg<usize>(entry, 0, SEALED, Entry.FIRST_CHILD) <= SEALED;
}

function sweepChildren(parent: usize, orphaned: bool): void {
  let link = parent + Entry.FIRST_CHILD;
  let entry = firstChild(parent);

  while (entry != 0) {
    const next = nextSibling(entry);
    const status = settle(entry, orphaned);
    const ended = status >= Status.REMOVED;

    sweepChildren(entry, ended);
    if (ended) letGoOfSeries(entry);

    if (ended && mayCut(entry, status)) {
      atomic.store<u32>(entry, 1, Entry.UNLISTED);
      cut(bucketOf(load<u32>(entry, Entry.HASH)), entry, Entry.NEXT_IN_BUCKET);
      link = cut(link, entry, Entry.NEXT_SIBLING);
      atomic.sub<i32>(Header.ENTRIES, 1);
      retire(Retiree.ENTRY, entry);
    } else {
      if (ended) unfinished = true;
      link = entry + Entry.NEXT_SIBLING;
    }
    entry = next;
  }
}

export function sweepCatalog(): void {
  atomic.store<u32>(Header.UNSWEPT, 0);
  unheardFrom = oldestUnheard();
  unfinished = false;

  sweepChildren(Header.ROOT, false);

  atomic.add<u32>(Header.SWEEPS, 1);
  if (unfinished) atomic.add<u32>(Header.UNSWEPT, 1);
}
