/** A repeatable source of whole numbers below a limit. */
export function seededBelow(seed) {
  return (limit) => (seed = (seed * 48_271) % 2_147_483_647) % limit;
}
