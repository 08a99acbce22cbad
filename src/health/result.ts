import { types } from 'node:util';
import { describeError, invalidOption } from '../base/errors.js';
import { programDate } from '../base/time.js';

export type ResultDetails = Readonly<Record<string, unknown>>;

export interface ErrorJson {
  readonly type: string;
  readonly message: string;
  readonly stack: readonly string[];
  readonly cause?: ErrorJson;
}

/** Dropwizard's form of a result, in which each detail stands beside the fixed keys. */
export interface ResultJson {
  readonly healthy: boolean;
  readonly message?: string;
  readonly error?: ErrorJson;
  readonly duration: number;
  readonly timestamp: string;
  readonly [detail: string]: unknown;
}

type Verdict = Pick<Result, 'healthy' | 'message' | 'error' | 'details'>;

const FIXED_KEYS = ['healthy', 'message', 'error', 'duration', 'timestamp', 'toJSON'];

/** Causes may form a circle. */
const DEEPEST_CAUSE = 8;

function isError(value: unknown): value is Error {
  return value instanceof Error || types.isNativeError(value);
}

function messageOf(error: unknown): string {
  return describeError(
    isError(error) ? error.message || innerMessages(error) || error.name : error,
  );
}

/** A connection that failed at each of a host's addresses gives an `AggregateError` with no message. */
function innerMessages({ errors }: Error & { errors?: unknown }): string {
  const inner = Array.isArray(errors) ? errors.filter(isError) : [];
  return inner.map(({ message }) => describeError(message)).join('; ');
}

function errorJson(error: unknown, depth = 0): ErrorJson {
  if (!isError(error)) return { type: typeof error, message: messageOf(error), stack: [] };

  const lines = describeError(error.stack).split('\n');
  const hasCause = error.cause !== undefined && depth < DEEPEST_CAUSE;
  return {
    type: describeError(error.name),
    message: messageOf(error),
    stack: lines.flatMap((line) => /^\s+at (.*)/.exec(line)?.[1] ?? []),
    ...(hasCause && { cause: errorJson(error.cause, depth + 1) }),
  };
}

/** A detail that JSON cannot hold costs that detail, and not the answer. */
function detailJson(detail: unknown): unknown {
  try {
    const text = JSON.stringify(detail, (_, value: unknown) =>
      typeof value === 'bigint' ? String(value) : value,
    );
    return JSON.parse(text ?? 'null');
  } catch (error) {
    return `(not JSON: ${messageOf(error).split('\n')[0]})`;
  }
}

/** ISO 8601 in the local zone. */
function timestampOf(time: number): string {
  const minutesBehind = new Date(time).getTimezoneOffset();
  const local = new Date(time - minutesBehind * 60_000).toISOString();
  if (minutesBehind === 0) return local;

  const offset = new Date(Math.abs(minutesBehind) * 60_000).toISOString().slice(11, 16);
  return local.replace('Z', (minutesBehind > 0 ? '-' : '+') + offset);
}

/**
 * What a health check found. It is immutable.
 *
 * @example
 * lag < 30 ? Result.healthy() : Result.unhealthy('The replica is behind', { lag });
 */
export class Result {
  readonly healthy: boolean;
  readonly message: string | undefined;
  /** What the check threw, or gave to `unhealthy`. */
  readonly error: unknown;
  readonly details: ResultDetails;
  /** How long the check ran, in milliseconds. */
  readonly duration: number;
  /** When it ended, in milliseconds since the epoch. */
  readonly time: number;

  private constructor(verdict: Verdict, duration = 0, time = programDate()) {
    const { healthy, message, error, details } = verdict;
    if (message !== undefined && typeof message !== 'string') {
      throw invalidOption("A result's message", 'a string', message);
    }
    if (typeof details !== 'object' || details === null || Array.isArray(details)) {
      throw invalidOption("A result's details", 'an object', details);
    }

    this.healthy = healthy;
    this.message = message;
    this.error = error;
    this.details = Object.freeze({ ...details });
    this.duration = duration;
    this.time = time;
    Object.freeze(this);
  }

  static healthy(message?: string, details: ResultDetails = {}): Result {
    return new Result({ healthy: true, message, error: undefined, details });
  }

  /** `reason` is a message, or an error whose message is taken. */
  static unhealthy(reason?: unknown, details: ResultDetails = {}): Result {
    const message = reason === undefined ? undefined : messageOf(reason);
    const error = typeof reason === 'string' ? undefined : reason;
    return new Result({ healthy: false, message, error, details });
  }

  /** @internal A verdict with the duration and the time of the run that gave it. */
  static timed(verdict: Verdict, duration: number, time: number): Result {
    return new Result(verdict, duration, time);
  }

  /** `healthy`, as Dropwizard spells it. */
  isHealthy(): boolean {
    return this.healthy;
  }

  toJSON(): ResultJson {
    const details = Object.entries(this.details).map(([key, value]): [string, unknown] => [
      FIXED_KEYS.includes(key) ? `details.${key}` : key,
      detailJson(value),
    ]);

    return {
      healthy: this.healthy,
      ...(this.message !== undefined && { message: this.message }),
      ...(this.error !== undefined && { error: errorJson(this.error) }),
      duration: Math.round(this.duration),
      ...Object.fromEntries(details),
      timestamp: timestampOf(this.time),
    };
  }
}
