// Epoch-based reclamation: when a block that readers may still be on can be reused.
//
// A thread pins the current epoch before it follows shared pointers. A block is retired once no new
// reader can reach it, and is safe two epochs later. The epoch advances only when every pin has
// caught up with it. Nobody waits: a slow or dead thread's pin only puts off reuse, and a dead
// thread's pin goes when its stripe is vacated.

import { EPOCHS, Header, Retiree, Stripe } from '../layout';
import { catchUp } from './growth';
import { push } from './stack';
import { ownStripe, stripeAt, stripeCount } from './stripes';

/** Epochs run from 1 to here and start again. It is a multiple of `EPOCHS`. */
const LAST_EPOCH: u32 = EPOCHS << 28;

/** Blocks that this thread has retired since it last collected. */
export let retirements = 0;

function currentEpoch(): u32 {
  return atomic.load<u32>(Header.EPOCH);
}

function limbo(epoch: u32, retiree: Retiree): usize {
  return Header.LIMBO + (((epoch % EPOCHS) * Retiree.COUNT + retiree) << 3);
}

export function pinEpoch(): void {
  atomic.store<u32>(ownStripe, currentEpoch(), Stripe.PIN);
  catchUp();
}

export function unpin(): void {
  atomic.store<u32>(ownStripe, 0, Stripe.PIN);
}

export function retire(retiree: Retiree, block: usize): void {
  push(limbo(currentEpoch(), retiree), block);
  retirements++;
}

/** The stack of what was retired two epochs ago. */
export function safeLimbo(retiree: Retiree): usize {
  return limbo(currentEpoch() + 1, retiree);
}

/** For the collector alone, once it has emptied the safe stacks. */
export function advanceEpoch(): bool {
  const epoch = currentEpoch();
  retirements = 0;

  for (let index = 0; index < stripeCount(); index++) {
    const pinned = atomic.load<u32>(stripeAt(index), Stripe.PIN);
    if (pinned != 0 && pinned != epoch) return false;
  }

  atomic.store<u32>(Header.EPOCH, (epoch % LAST_EPOCH) + 1);
  return true;
}
