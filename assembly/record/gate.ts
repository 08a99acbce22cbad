// The checks that come before every record, and the lease that lets them skip the clock.
//
// In this folder, what must be inlined is a static method: only there is `@inline` written in a way
// that the linter and the formatter can read.

import { Cell, Stripe } from '../layout';
import { stripeOf } from '../memory/stripes';

/** The stripe whose ticker this thread relies on. */
let leaseStripe: usize = 0;

/** The stripe owner must outlive this thread: it is the thread itself or an ancestor. */
export function useLeaseOf(ownerId: u32): usize {
  leaseStripe = stripeOf(ownerId);
  return leaseStripe;
}

export class Gate {
  @inline static isCurrent(cell: usize, generation: i32): bool {
    return load<i32>(cell, Cell.GENERATION) == generation;
  }

  /** Whether the lease vouches that the cell needs no upkeep first. */
  @inline static isLeased(cell: usize): bool {
    return load<f64>(leaseStripe, Stripe.LEASE) < load<f64>(cell, Cell.DEADLINE);
  }

  /** A caller that has not read the clock passes an infinite `now`, and the lease answers for it. */
  @inline static isOpen(cell: usize, generation: i32, now: f64): bool {
    if (!Gate.isCurrent(cell, generation)) return false;
    return Gate.isLeased(cell) || now < load<f64>(cell, Cell.DEADLINE);
  }

  /** The same for a caller that often has read the clock. Its time then overrules a stale lease. */
  @inline static isOpenAt(cell: usize, generation: i32, now: f64): bool {
    if (!Gate.isCurrent(cell, generation)) return false;
    return now < load<f64>(cell, Cell.DEADLINE) || (now == Infinity && Gate.isLeased(cell));
  }

  @inline static accepts(cell: usize, value: f64): bool {
    return value - value == 0 && value >= <f64>load<f32>(cell, Cell.FLOOR);
  }
}
