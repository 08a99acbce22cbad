// What `--fail-above` takes: how far a statistic may rise, such as `p99=10%`.

import { invalidOption } from '../../base/errors.js';
import { decimalProduct } from '../../base/units.js';
import { percentileName, type Statistic } from '../../harness/summary.js';

export interface Limit {
  readonly statistic: Statistic;
  /** Of a statistic that is a percentile. */
  readonly quantile: number | undefined;
  /** 0.1 for 10%. */
  readonly rise: number;
}

const LIMIT = /^(?:(count|mean|max)|p(\d\d?(?:\.\d+)?))=(\d+(?:\.\d+)?)%$/;

export function readLimit(text: string): Limit {
  const [, named, percentile, percent] = LIMIT.exec(text.trim().toLowerCase()) ?? [];
  if (percent === undefined) {
    const expected = 'a rise of mean, max, count or a percentile, such as p99=10% or p99.9=25%';
    throw invalidOption('--fail-above', expected, text);
  }

  const quantile = percentile === undefined ? undefined : decimalProduct(Number(percentile), 0.01);
  const statistic = quantile === undefined ? (named as Statistic) : percentileName(quantile);
  return { statistic, quantile, rise: decimalProduct(Number(percent), 0.01) };
}
