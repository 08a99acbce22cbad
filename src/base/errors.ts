/** The stable codes of the errors that shardmeter throws. */
export type MetricsErrorCode =
  | 'SHARDMETER_INVALID_NAME'
  | 'SHARDMETER_INVALID_TAGS'
  | 'SHARDMETER_INVALID_OPTION'
  | 'SHARDMETER_INVALID_HANDLE'
  | 'SHARDMETER_INVALID_CONFIG'
  | 'SHARDMETER_INVALID_SNAPSHOT'
  | 'SHARDMETER_INVALID_STATE'
  | 'SHARDMETER_NOT_FOUND'
  | 'SHARDMETER_IO'
  | 'SHARDMETER_CONFLICT'
  | 'SHARDMETER_CLOSED'
  | 'SHARDMETER_GAUGE_FAILED'
  | 'SHARDMETER_OUT_OF_MEMORY'
  | 'SHARDMETER_UNAVAILABLE';

/** A mistake in setting metrics up or reading them. Recording never throws one. */
export class MetricsError extends Error {
  override readonly name = 'MetricsError';
  readonly code: MetricsErrorCode;

  constructor(code: MetricsErrorCode, message: string, options?: { cause?: unknown }) {
    super(message, options);
    this.code = code;
  }
}

const QUOTED_LENGTH = 80;

/** Any value as a short string for a message, without running its code. */
export function quote(value: unknown): string {
  if (typeof value === 'string') {
    const cut = value.length > QUOTED_LENGTH;
    return JSON.stringify(value.slice(0, QUOTED_LENGTH)) + (cut ? '…' : '');
  }
  if (typeof value === 'function') return 'a function';
  if (typeof value === 'bigint') return `${value}n`;
  if (typeof value === 'object' && value !== null) return 'an object';
  return String(value);
}

/** Whatever was thrown, as text. */
export function describeError(error: unknown): string {
  try {
    return String(error);
  } catch {
    return quote(error);
  }
}

export function invalidOption(what: string, expected: string, value: unknown): MetricsError {
  return new MetricsError(
    'SHARDMETER_INVALID_OPTION',
    `${what} must be ${expected}, not ${quote(value)}`,
  );
}

/** Reports trouble on a path that must not throw. */
export function warn(code: `SHARDMETER_${string}`, message: string): void {
  process.emitWarning(message, { type: 'ShardmeterWarning', code });
}

/** As `warn`, for an `exit` listener, after which the tick that would emit a warning never comes. */
export function warnAtExit(code: `SHARDMETER_${string}`, message: string): void {
  process.emit('warning', Object.assign(new Error(message), { name: 'ShardmeterWarning', code }));
}

/** Topics can come from outside, such as from another process, and must not fill the log. */
const MOST_TOPICS = 100;

const warnedTopics = new WeakMap<object, Set<string>>();

/** As `warn`, but only the first time for this subject and topic. */
export function warnOnce(
  subject: object,
  code: `SHARDMETER_${string}`,
  message: string,
  topic: string = code,
): void {
  const topics = warnedTopics.get(subject) ?? new Set<string>();
  if (topics.has(topic) || topics.size >= MOST_TOPICS) return;

  warnedTopics.set(subject, topics.add(topic));
  warn(code, message);
}
