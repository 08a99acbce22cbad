// Sums that do not depend on the order of their terms. Plain addition does, in its last digit, and
// Prometheus takes a total that falls by that much for one that started again from 0.

/** Makes one double of a plain sum and all that rounding took from it. */
export type Rounding = (rough: number, lost: number) => number;

/** What rounding took from `a + b` to give `sum`. This is Knuth's TwoSum. */
function errorOf(a: number, b: number, sum: number): number {
  const partOfB = sum - a;
  return a - (sum - partOfB) + (b - partOfB);
}

export const toNearest: Rounding = (rough, lost) =>
  Number.isFinite(rough + lost) ? rough + lost : rough;

/** Never below the true sum. It can stand in for its terms in a later sum, which then cannot fall. */
export const upwards: Rounding = (rough, lost) => {
  const sum = rough + lost;
  if (!Number.isFinite(sum)) return rough;
  return errorOf(rough, lost, sum) > 0 ? sum + Math.abs(sum) * Number.EPSILON : sum;
};

/** Many sums side by side. */
export class Sums {
  /** For each, its plain sum and then what that has lost. */
  readonly #numbers: Float64Array;
  readonly #round: Rounding;

  constructor(length: number, round: Rounding) {
    this.#numbers = new Float64Array(2 * length);
    this.#round = round;
  }

  add(index: number, value: number): void {
    const numbers = this.#numbers;
    const before = numbers[2 * index]!;
    const after = before + value;
    numbers[2 * index] = after;
    numbers[2 * index + 1]! += errorOf(before, value, after);
  }

  slice(start: number, end: number): number[] {
    const numbers = this.#numbers;
    const sums = new Array<number>(end - start);
    for (let index = start; index < end; index++) {
      sums[index - start] = this.#round(numbers[2 * index]!, numbers[2 * index + 1]!);
    }
    return sums;
  }
}
