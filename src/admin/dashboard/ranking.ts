// Finds one screenful of a long order without sorting objects, which would stall the event loop.

/** A stretch of an order: `count` places, from `offset` on. */
export interface Stretch {
  readonly offset: number;
  readonly count: number;
}

export const ALL_PLACES: Stretch = { offset: 0, count: Infinity };

/** The stretch is moved back if it would pass the end. */
export function startOf({ offset, count }: Stretch, length: number): number {
  return Math.max(0, Math.min(offset, length - count));
}

/**
 * The indexes of the numbers that stand in a stretch of their order, in that order. A NaN is a
 * missing number, and is always last. Equal numbers keep the order of their indexes.
 */
export function rank(numbers: Float64Array, falling: boolean, stretch: Stretch): number[] {
  const start = startOf(stretch, numbers.length);
  const end = Math.min(start + stretch.count, numbers.length);
  if (start === end) return [];

  // Adding zero makes 0 of -0, which a typed array would sort apart.
  const keys = numbers.map((number) =>
    Number.isNaN(number) ? Infinity : Math.min(falling ? -number : number, Number.MAX_VALUE) + 0,
  );
  const sorted = keys.toSorted();
  const [first, last] = [sorted[start]!, sorted[end - 1]!];

  // The keys at either edge may have equals outside the stretch.
  let toSkip = start - sorted.indexOf(first);
  let toTake = end - Math.max(start, sorted.indexOf(last));

  const indexes: number[] = [];
  keys.forEach((key, index) => {
    if (key < first || key > last || (key === first && toSkip-- > 0)) return;
    if (key !== last || toTake-- > 0) indexes.push(index);
  });
  return indexes.sort((a, b) => keys[a]! - keys[b]! || a - b);
}
