// Sums that do not depend on the order of their terms. Plain addition does, in its last digit, and
// Prometheus takes a total that falls by that much for one that started again from 0.

export type Summation = (values: readonly number[]) => number;

/** What rounding took from `a + b` to give `sum`. This is Knuth's TwoSum. */
function errorOf(a: number, b: number, sum: number): number {
  const partOfB = sum - a;
  return a - (sum - partOfB) + (b - partOfB);
}

/** The double that is nearest to the true sum, and what it lacks. */
function sumAndError(values: readonly number[]): [sum: number, error: number] {
  let rough = 0;
  let lost = 0;
  for (const value of values) {
    const next = rough + value;
    lost += errorOf(rough, value, next);
    rough = next;
  }

  const sum = rough + lost;
  return Number.isFinite(sum) ? [sum, errorOf(rough, lost, sum)] : [rough, 0];
}

export const sumToNearest: Summation = (values) => sumAndError(values)[0];

/** Never below the true sum. It can stand in for its terms in a later sum, which then cannot fall. */
export const sumUpwards: Summation = (values) => {
  const [sum, error] = sumAndError(values);
  return error > 0 ? sum + Math.abs(sum) * Number.EPSILON : sum;
};
