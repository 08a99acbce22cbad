import { invalidOption } from '../../base/errors.js';

type Statistic = 'min' | 'max' | 'mean' | 'stddev' | `p${50 | 75 | 95 | 98 | 99 | 999}`;

/** The statistics of no values are null. */
export type DistributionJson = { readonly size: number } & Readonly<
  Record<Statistic, number | null>
>;

/** The values of a reservoir at one moment. An empty one has size 0 and answers 0. */
export abstract class Snapshot {
  abstract size(): number;
  abstract getMin(): number;
  abstract getMax(): number;
  abstract getMean(): number;
  abstract getStdDev(): number;

  /** In rising order. */
  abstract getValues(): number[];

  /** Throws unless the quantile is from 0 to 1. */
  getValue(quantile: number): number {
    if (!(typeof quantile === 'number' && quantile >= 0 && quantile <= 1)) {
      throw invalidOption('A quantile', 'a number from 0 to 1', quantile);
    }
    return this.size() === 0 ? 0 : this.valueAt(quantile);
  }

  getMedian(): number {
    return this.getValue(0.5);
  }

  get75thPercentile(): number {
    return this.getValue(0.75);
  }

  get95thPercentile(): number {
    return this.getValue(0.95);
  }

  get98thPercentile(): number {
    return this.getValue(0.98);
  }

  get99thPercentile(): number {
    return this.getValue(0.99);
  }

  get999thPercentile(): number {
    return this.getValue(0.999);
  }

  /** Writes the values, one a line. */
  dump(stream: { write(text: string): unknown }): void {
    const values = this.getValues();
    if (values.length > 0) stream.write(`${values.join('\n')}\n`);
  }

  /** The size and the statistics, as plain data. */
  toJSON(): DistributionJson {
    const size = this.size();
    const known = (value: number): number | null => (size > 0 ? value : null);

    return {
      size,
      min: known(this.getMin()),
      max: known(this.getMax()),
      mean: known(this.getMean()),
      stddev: known(this.getStdDev()),
      p50: known(this.getMedian()),
      p75: known(this.get75thPercentile()),
      p95: known(this.get95thPercentile()),
      p98: known(this.get98thPercentile()),
      p99: known(this.get99thPercentile()),
      p999: known(this.get999thPercentile()),
    };
  }

  /** Called with a valid quantile, on a snapshot that is not empty. */
  protected abstract valueAt(quantile: number): number;
}
