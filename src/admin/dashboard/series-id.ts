// What the page calls a series. A name may be too long for a URL, so its id is a hash below 2^53.
// The highest 8 bits are of the key alone, so that a search for an id can pass most families over.

const FNV_BASIS = 0x811c9dc5;
const FNV_PRIME = 0x01000193;

const KEY_UNIT = 2 ** 45;

/** No UTF-16 code unit, so that no string can imitate the end of another. */
const END_OF_TEXT = 0x10000;

/** FNV-1a. */
function mix(hash: number, text: string): number {
  for (let index = 0; index < text.length; index++) {
    hash = Math.imul(hash ^ text.charCodeAt(index), FNV_PRIME);
  }
  return Math.imul(hash ^ END_OF_TEXT, FNV_PRIME);
}

export function seriesId(key: string, tagKey: string): number {
  const ofKey = mix(FNV_BASIS, key);
  const low = mix(ofKey, tagKey);
  const middle = mix(mix(low >>> 7, key), tagKey);
  return (ofKey >>> 24) * KEY_UNIT + (middle >>> 19) * 2 ** 32 + (low >>> 0);
}

export function mayBeOfKey(id: number, key: string): boolean {
  return Math.floor(id / KEY_UNIT) === mix(FNV_BASIS, key) >>> 24;
}
