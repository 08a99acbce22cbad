/** `count` bounds, each `width` above the one before. */
export function linearBuckets(start: number, width: number, count: number): number[] {
  if (count < 1) throw new Error('Linear buckets needs a positive count');

  const bounds = new Array<number>(count);
  for (let at = 0; at < count; at++) bounds[at] = start + at * width;
  return bounds;
}

/** `count` bounds, each `factor` times the one before. */
export function exponentialBuckets(start: number, factor: number, count: number): number[] {
  if (start <= 0) throw new Error('Exponential buckets needs a positive start');
  if (count < 1) throw new Error('Exponential buckets needs a positive count');
  if (factor <= 1) throw new Error('Exponential buckets needs a factor greater than 1');

  // A running product, since a power differs in the last digit, which would rename the bucket.
  const bounds = new Array<number>(count);
  for (let at = 0, bound = start; at < count; at++, bound *= factor) bounds[at] = bound;
  return bounds;
}
