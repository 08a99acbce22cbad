import type { Clock } from '../../metrics/clock.js';
import type { Timer } from '../../metrics/timer.js';
import type { Family } from '../../registry/family.js';
import { UNMATCHED } from '../http/convention.js';
import { HTTP_BUCKETS, type RequestOptions } from '../http/request-options.js';
import { commonOptions } from '../instrumentation.js';

/** `buckets` are by default those of `monitor`, from 5 ms to 10 s. */
export type GrpcOptions = RequestOptions;

export const LIBRARY = '@grpc/grpc-js';

/** In the order of their codes. */
const STATUSES = [
  'OK',
  'CANCELLED',
  'UNKNOWN',
  'INVALID_ARGUMENT',
  'DEADLINE_EXCEEDED',
  'NOT_FOUND',
  'ALREADY_EXISTS',
  'PERMISSION_DENIED',
  'RESOURCE_EXHAUSTED',
  'FAILED_PRECONDITION',
  'ABORTED',
  'OUT_OF_RANGE',
  'UNIMPLEMENTED',
  'INTERNAL',
  'UNAVAILABLE',
  'DATA_LOSS',
  'UNAUTHENTICATED',
] as const;

export type Status = (typeof STATUSES)[number];

/** A handler may send any number, and gRPC has a client take the undefined ones as `UNKNOWN`. */
export function statusOf(code: number): Status {
  return STATUSES[code] ?? 'UNKNOWN';
}

/** The timer of one side's calls. */
export class CallMetrics {
  readonly #clock: Clock;
  readonly #calls: Family<Timer>;

  constructor(side: 'server' | 'client', options: GrpcOptions) {
    const ownKeys = ['buckets', 'maxSeries'];
    const { registry, tags } = commonOptions(`${side}Interceptor`, options, ownKeys);

    this.#clock = registry.clock;
    this.#calls = registry.timerFamily(`rpc.${side}.calls`, ['service', 'method', 'status'], {
      tags,
      buckets: options.buckets ?? HTTP_BUCKETS,
      maxSeries: options.maxSeries,
      description: 'Time from the start of a gRPC call to its status',
    });
  }

  /**
   * Starts to time a call of a path such as `/shop.Orders/Get`, or with no path, of a method that
   * the server lacks. Only the first use of the result records.
   */
  begin(path?: string): (status: Status) => void {
    const start = this.#clock.getTick();
    let ended = false;

    return (status) => {
      if (ended) return;
      ended = true;

      const [, service = UNMATCHED, method = UNMATCHED] = path?.split('/') ?? [];
      this.#calls.with({ service, method, status }).recordSince(start);
    };
  }
}
