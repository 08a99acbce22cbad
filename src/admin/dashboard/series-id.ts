import type { MetricName } from '../../names/metric-name.js';

const FNV_BASIS = 0x811c9dc5;
const FNV_PRIME = 0x01000193;

/** No UTF-16 code unit, so that no string can imitate the end of another. */
const END_OF_TEXT = 0x10000;

function mix(hash: number, text: string): number {
  for (let index = 0; index < text.length; index++) {
    hash = Math.imul(hash ^ text.charCodeAt(index), FNV_PRIME);
  }
  return Math.imul(hash ^ END_OF_TEXT, FNV_PRIME);
}

/**
 * What the page calls a series. A name may be too long for a URL, so this is a hash of it: FNV-1a
 * in two lanes, of which one also takes in the other. It is a whole number below 2^53.
 */
export function seriesId({ key, tags }: MetricName): number {
  let low = mix(FNV_BASIS, key);
  let high = mix(low >>> 7, key);

  for (const name of Object.keys(tags)) {
    const value = tags[name]!;
    low = mix(mix(low, name), value);
    high = mix(high ^ (low >>> 7), value);
  }
  return (high >>> 11) * 2 ** 32 + (low >>> 0);
}
