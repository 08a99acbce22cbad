// What is known of a stall. It imports nothing, since the dashboard's page is compiled with it too.

export interface StackFrame {
  /** `(anonymous)` if it has no name. */
  readonly function: string;
  /** A path or a URL. It is empty for a function that is built into V8. */
  readonly url: string;
  /** From 1, as is `column`. Both are 0 for a built-in function. */
  readonly line: number;
  readonly column: number;
}

export interface Stall {
  /** Its `threadId`, which is 0 for the main thread. */
  readonly thread: number;
  /** Milliseconds since the epoch. */
  readonly startedAt: number;
  /** Milliseconds. */
  readonly duration: number;
  /** The innermost frame first. It is empty if it is not known what ran. */
  readonly stack: readonly StackFrame[];
  /** It has not ended, and `duration` is its length so far. */
  readonly ongoing?: true;
}

/** The stalls that have one stack. */
export interface StallGroup {
  /** As in the timer's tag. */
  readonly function: string;
  readonly threads: readonly number[];
  readonly count: number;
  /** Milliseconds, as is `total`. */
  readonly longest: number;
  readonly total: number;
  readonly lastStartedAt: number;
  readonly ongoing: boolean;
  /** Of the longest. */
  readonly stack: readonly StackFrame[];
}

/** What the route `/stalls` gives. */
export interface StallReport {
  /** Whether the process calls `watchStalls`. */
  readonly watching: boolean;
  /** Milliseconds. */
  readonly threshold?: number;
  /** Worst first. */
  readonly groups: readonly StallGroup[];
  /** Oldest first. */
  readonly stalls: readonly Stall[];
}

export const ANONYMOUS = '(anonymous)';
export const UNKNOWN = '(unknown)';

const LONGEST_NAME = 100;

export function isNodes({ url }: StackFrame): boolean {
  return url.startsWith('node:');
}

function isProgramsOwn(frame: StackFrame): boolean {
  return frame.url !== '' && !isNodes(frame) && !/[\\/]node_modules[\\/]/.test(frame.url);
}

/** The innermost function of the program's own, or else the innermost. */
export function blamedFunction(stack: readonly StackFrame[]): string {
  const frame = stack.find(isProgramsOwn) ?? stack[0];
  if (!frame) return UNKNOWN;

  const file = frame.url.split(/[\\/]/).at(-1)!;
  const name = frame.function === ANONYMOUS ? `${ANONYMOUS} ${file}:${frame.line}` : frame.function;
  return name.slice(0, LONGEST_NAME);
}

/** As a line of a stack trace. */
export function frameText({ function: name, url, line, column }: StackFrame): string {
  return url === '' ? `at ${name}` : `at ${name} (${url}:${line}:${column})`;
}
