// V8's CPU and heap profiles as one kind of tree. It imports nothing, since the pages use it too.

export type ProfileKind = 'cpu' | 'heap';

/** The `format` of the route `/pprof` that gives each kind as V8 writes it. */
export const RAW_FORMATS = { cpu: 'cpuprofile', heap: 'heapprofile' } as const;

interface CallFrame {
  readonly functionName: string;
  readonly url: string;
  /** From 0, as is the column. */
  readonly lineNumber: number;
  readonly columnNumber: number;
}

interface CpuProfile {
  readonly nodes: readonly { id: number; callFrame: CallFrame; children?: number[] }[];
  readonly samples?: readonly number[];
  /** Microseconds since the sample before. */
  readonly timeDeltas?: readonly number[];
}

interface HeapNode {
  readonly callFrame: CallFrame;
  readonly selfSize: number;
  readonly children: readonly HeapNode[];
}

/** Amounts are milliseconds of CPU time, or bytes that were allocated. */
export interface FunctionCost {
  readonly name: string;
  /** The file and the line where it starts. It is empty for what is no JavaScript. */
  readonly location: string;
  /** In the function's own code. */
  readonly self: number;
  /** With all that it called. */
  readonly total: number;
}

export interface CallNode extends FunctionCost {
  /** Tells apart the functions on one line of minified code. */
  readonly column: number;
  readonly children: readonly CallNode[];
}

export interface Weight {
  samples: number;
  micros: number;
}

/** By node, the samples that ended in it and the time since the sample before each. */
export function weigh({ samples = [], timeDeltas = [] }: CpuProfile): Map<number, Weight> {
  const weights = new Map<number, Weight>();

  // Before the first sample lies the profiler's own start.
  samples.forEach((id, index) => {
    const weight = weights.get(id) ?? { samples: 0, micros: 0 };
    weight.samples++;
    weight.micros += index === 0 ? 0 : Math.max(0, timeDeltas[index] ?? 0);
    weights.set(id, weight);
  });
  return weights;
}

function nodeOf(frame: CallFrame, self: number, all: readonly CallNode[]): CallNode {
  const { functionName, url, lineNumber, columnNumber } = frame;
  const children = all.filter(({ name, total }) => total > 0 && name !== '(idle)');
  return {
    name: functionName || '(anonymous)',
    location: url && `${url.replace(/^file:\/\//, '')}:${lineNumber + 1}`,
    column: columnNumber,
    self,
    total: children.reduce((sum, { total }) => sum + total, self),
    children,
  };
}

function cpuTree(profile: CpuProfile): CallNode {
  const weights = weigh(profile);
  const byId = new Map(profile.nodes.map((node) => [node.id, node]));

  const build = (id: number): CallNode => {
    const { callFrame, children = [] } = byId.get(id)!;
    return nodeOf(callFrame, (weights.get(id)?.micros ?? 0) / 1000, children.map(build));
  };
  return build(profile.nodes[0]!.id);
}

function heapTree({ callFrame, selfSize, children }: HeapNode): CallNode {
  return nodeOf(callFrame, selfSize, children.map(heapTree));
}

/** Idle time is left out. It throws if `profile` is not of that kind. */
export function callTreeOf(kind: ProfileKind, profile: unknown): CallNode {
  return kind === 'cpu'
    ? cpuTree(profile as CpuProfile)
    : heapTree((profile as { head: HeapNode }).head);
}

/** Each function once, however it was called, and the highest cost of its own first. */
export function hottestFunctions(root: CallNode): FunctionCost[] {
  const costs = new Map<string, FunctionCost>();
  const callers = new Set<string>();

  const visit = ({ name, location, column, self, total, children }: CallNode): void => {
    const key = JSON.stringify([name, location, column]);
    const before = costs.get(key) ?? { self: 0, total: 0 };

    // A recursive call is already in the total of the outermost.
    const isOutermost = !callers.has(key);
    const added = isOutermost ? total : 0;
    costs.set(key, { name, location, self: before.self + self, total: before.total + added });

    callers.add(key);
    children.forEach(visit);
    if (isOutermost) callers.delete(key);
  };

  root.children.forEach(visit);
  return [...costs.values()].filter(({ self }) => self > 0).sort((a, b) => b.self - a.self);
}
