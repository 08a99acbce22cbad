// What the server sends to the page. Both come from one build, so any release may change this, but
// for `Service`, which `top` reads too.
// It imports nothing, since it is compiled with the page too. Times of timers are nanoseconds.

type Kind = 'gauge' | 'counter' | 'meter' | 'histogram' | 'timer';

/** A thread whose heartbeat is this late is blocked, as by the stall check's default. */
export const BLOCKED_MILLIS = 1000;

/** Fixed buckets give an estimate, or outside their bounds only a bound. */
export type Relation = '~' | '<' | '>';

export interface Estimate {
  readonly relation: Relation;
  readonly value: number;
}

export interface Quantiles {
  readonly min: number;
  readonly p50: number;
  readonly p95: number;
  readonly p99: number;
  readonly max: number;
}

export interface Row {
  readonly id: number;
  readonly key: string;
  readonly tags: readonly (readonly [name: string, value: string])[];
  readonly kind: Kind;
  readonly unit?: string;
  /** Of a gauge, or of a counter that may fall. All but a finite number comes as text. */
  readonly level?: number | string;
  /** What a gauge's function threw. */
  readonly error?: string;
  /** Of a series that only rises, and so has a rate. */
  readonly count?: number;
  readonly minuteRate?: number;
  /** Missing while the reservoir is empty. */
  readonly quantiles?: Quantiles;
  /** From fixed buckets, in place of `quantiles`. */
  readonly estimates?: Partial<Record<'p50' | 'p95' | 'p99', Estimate>>;
}

export interface Bins {
  /** One more than there are shares. Fixed buckets have no first and last edge. */
  readonly edges: readonly (number | null)[];
  /** They add up to 1. */
  readonly shares: readonly number[];
}

export interface Detail extends Row {
  readonly description?: string;
  readonly bins?: Bins;
  /** Only of a series with fixed buckets and no reservoir. Its bins are then those, since the start. */
  readonly mean?: number;
}

export type PoolCheck = 'connectivity' | 'saturation' | 'wait';

export interface Pool {
  readonly name: string;
  /** The worst of its health checks that failed in the latest run. */
  readonly failing?: PoolCheck;
  /** What one of its gauges threw. */
  readonly error?: string;
  readonly total?: number;
  readonly active?: number;
  readonly idle?: number;
  readonly pending?: number;
  readonly max?: number;
  readonly timeouts?: number;
  readonly acquireP99?: number;
  readonly usageP99?: number;
}

export interface Thread {
  readonly threadId: number;
  readonly label: string;
  readonly stalledMillis: number;
  readonly utilization?: number;
  readonly delayP99?: number;
  readonly heapBytes?: number;
}

export interface Vitals {
  readonly cpuSeconds?: number;
  readonly residentBytes?: number;
  readonly uptimeSeconds?: number;
}

export interface Latency {
  readonly nanos: number;
  /** Empty for a sketch's. */
  readonly relation: '' | Relation;
}

export interface Traffic {
  /** Per second. It takes two readings. */
  readonly rate?: number;
  /** Missing if a request had no status. */
  readonly errorShare?: number;
  readonly p50?: Latency;
  readonly p99?: Latency;
}

export interface Route extends Traffic {
  /** A method and a template, a gRPC method, or a dependency's host. */
  readonly name: string;
  /** Since the start. */
  readonly statuses: readonly (readonly [status: string, count: number])[];
  /** Those of the statuses that count as errors. */
  readonly errorStatuses: readonly string[];
}

export type RouteOrder = 'name' | 'rate' | 'errors' | 'p50' | 'p99';

/** The routes or the dependencies that match a filter, and the figures of all of those together. */
export interface Service extends Traffic {
  /** What the figures cover. Without a recent request they are since the start, and this is missing. */
  readonly seconds?: number;
  readonly routes: readonly Route[];
  /** The place of the first of `routes` among those that match. */
  readonly offset: number;
  readonly matched: number;
  /** Whether they match or not. */
  readonly routeCount: number;
}

/** The answer to `?data=overview`. */
export interface Overview {
  /** Milliseconds since the epoch. */
  readonly time: number;
  /** How long the reading took, by which the page paces itself. */
  readonly costMillis: number;
  readonly serviceName: string;
  /** Missing if no requests are measured. */
  readonly service?: Service;
  readonly dependencies?: Service;
  readonly total: number;
  readonly matched: number;
  readonly pageSize: number;
  readonly rows: readonly Row[];
  readonly selected?: Detail;
  /** Missing if the selected series does not match the search. */
  readonly selectedPage?: number;
  readonly pools: readonly Pool[];
  readonly poolCount: number;
  readonly threads: readonly Thread[];
  readonly threadCount: number;
  /** Missing while the main thread's event loop turns. */
  readonly mainBlockedMillis?: number;
  readonly watchesStalls: boolean;
  /** The thread of which a profile is being taken. */
  readonly profiledThread?: number;
  readonly vitals: Vitals;
}

export interface Check {
  readonly name: string;
  readonly healthy: boolean;
  readonly message?: string;
  readonly durationMillis: number;
}

/** The answer to `?data=health`. */
export interface Health {
  /** When the run ended, in milliseconds since the epoch. */
  readonly time: number;
  /** How long before this answer that was. */
  readonly ageMillis: number;
  readonly checks: readonly Check[];
}
