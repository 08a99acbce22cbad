import { invalidOption } from '../../base/errors.js';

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

  /** Called with a valid quantile, on a snapshot that is not empty. */
  protected abstract valueAt(quantile: number): number;
}
