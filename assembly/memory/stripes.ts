// Which thread holds which stripe.
//
// An owner id stands for one thread in one stripe. No thread can tell of its own death, so an ancestor
// that saw it exit vacates its stripe, and the next thread to start adopts that with all its cells.

import { GENERATION_MASK, Header, MAX_STRIPES, Stripe, STRIPE_INDEX_BITS } from '../layout';
import { publish } from './floats';
import { follow } from './growth';
import { extendHeap, Need } from './heap';

/** This thread's stripe and owner id. Globals belong to an instance, and so to a thread. */
export let ownStripe: usize = 0;
export let ownOwnerId: u32 = 0;

export function stripeCount(): i32 {
  return atomic.load<i32>(Header.STRIPE_COUNT);
}

export function stripeAt(index: i32): usize {
  return follow(Header.STRIPES + (index << 2));
}

export function stripeOf(ownerId: u32): usize {
  return stripeAt(ownerId & (MAX_STRIPES - 1));
}

export function ownerOf(stripe: usize): u32 {
  return atomic.load<u32>(stripe, Stripe.OWNER);
}

export function isAlive(ownerId: u32): bool {
  return ownerOf(stripeOf(ownerId)) == ownerId;
}

/** Takes a role that one live thread has at a time. Nobody waits for it: false means it is taken. */
export function claimRole(role: usize): bool {
  const holder = atomic.load<u32>(role);
  if (holder != 0 && holder != ownOwnerId && isAlive(holder)) return false;
  return atomic.cmpxchg<u32>(role, holder, ownOwnerId) == holder;
}

/** Makes sure that the table has a stripe at `index`, which is at most one past its end. */
function provideStripe(index: i32): bool {
  if (stripeAt(index) == 0) {
    const stripe = extendHeap(Stripe.BYTES, Need.ENGINE);
    if (stripe == 0) return false;
    publish(stripe + Stripe.LEASE, f64.MAX_VALUE);

    // A stripe that loses the race for one index takes the next, so none is wasted.
    let slot = index;
    while (slot < MAX_STRIPES && atomic.cmpxchg<usize>(Header.STRIPES + (slot << 2), 0, stripe)) {
      slot++;
    }
  }

  atomic.cmpxchg<i32>(Header.STRIPE_COUNT, index, index + 1);
  return true;
}

/** Takes the first vacant stripe for this thread. Returns its owner id, or 0 if there is no room. */
export function claimStripe(ancestor: u32, branch: u32): u32 {
  for (let index = 0; index < MAX_STRIPES; index++) {
    if (!provideStripe(index)) return 0;

    const stripe = stripeAt(index);
    if (ownerOf(stripe) != 0) continue;

    const ordinal = atomic.add<u32>(stripe, 1, Stripe.OWNERS_SO_FAR);
    const serial = (ordinal % (GENERATION_MASK >> STRIPE_INDEX_BITS)) + 1;
    const ownerId = (serial << STRIPE_INDEX_BITS) | index;
    if (atomic.cmpxchg<u32>(stripe, 0, ownerId, Stripe.OWNER) != 0) continue;

    atomic.store<u32>(stripe, branch, Stripe.BRANCH);
    atomic.store<u32>(stripe, ancestor, Stripe.ANCESTOR);
    ownStripe = stripe;
    ownOwnerId = ownerId;
    return ownerId;
  }
  return 0;
}

/** Descendants go first, so that a thread killed in here leaves work that its own reaper finds. */
function vacateBelow(ancestor: u32, branch: u32): void {
  for (let index = 0; index < stripeCount(); index++) {
    const stripe = stripeAt(index);
    if (atomic.load<u32>(stripe, Stripe.ANCESTOR) != ancestor) continue;
    if (branch != 0 && atomic.load<u32>(stripe, Stripe.BRANCH) != branch) continue;

    vacateBelow(ownerOf(stripe), 0);

    store<f64>(stripe, f64.MAX_VALUE, Stripe.LEASE);
    publish(stripe + Stripe.BEAT, 0);
    atomic.store<u32>(stripe, 0, Stripe.DEMAND);
    atomic.store<u32>(stripe, 0, Stripe.PIN);
    atomic.store<u32>(stripe, 0, Stripe.HEARD_BEFORE);
    atomic.store<u32>(stripe, 0, Stripe.ANCESTOR);
    atomic.store<u32>(stripe, 0, Stripe.OWNER);
    atomic.add<u32>(Header.UNSWEPT, 1);
  }
}

/** Vacates the stripes of one of this thread's workers, which has exited, and of all it started. */
export function vacateBranch(branch: u32): void {
  vacateBelow(ownOwnerId, branch);
}

export function liveThreads(): i32 {
  let live = 0;
  for (let index = 0; index < stripeCount(); index++) {
    if (ownerOf(stripeAt(index)) != 0) live++;
  }
  return live;
}
