// What a run's report embeds for its script. It imports nothing, since it is compiled with the page too.

/** What a series recorded in one interval. A timer's values are nanoseconds. */
export type IntervalData = readonly [
  interval: number,
  count: number,
  p50: number | null,
  p99: number | null,
  max: number | null,
];

export interface SeriesData {
  readonly name: string;
  readonly key: string;
  readonly kind: 'gauge' | 'counter' | 'meter' | 'histogram' | 'timer';
  readonly unit?: string;
  /** Values by the number of nines: 0 is the least, 1 is p90, 2 is p99. Empty without a sketch. */
  readonly curve: readonly (readonly [nines: number, value: number])[];
  /** Only those in which it recorded something. */
  readonly intervals: readonly IntervalData[];
}

export interface RunData {
  /** The seconds at which the intervals begin, and then the run's end. */
  readonly edges: readonly number[];
  /** In the order of the table's rows. */
  readonly series: readonly SeriesData[];
}
