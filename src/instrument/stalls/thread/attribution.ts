// From the samples of a stall to the one stack that it is blamed on. No stack is better than a wrong
// one, so a function is named only if it was seen on the stack for most of the time.

import type { Span } from '../protocol.js';
import { isNodes, type StackFrame } from '../stall.js';
import type { Reading, SampledFrame } from './sample.js';

export interface Sample {
  readonly askedAt: number;
  /** Missing while the thread has not answered, and if it never does. */
  reading?: Reading | undefined;
}

type Frames = readonly SampledFrame[];

/** Sampling begins well into a stall. What ran for less than this share of it may be a bystander. */
const LEAST_SHARE = 0.25;

function from(frames: Frames, isFirst: (frame: SampledFrame) => boolean): Frames {
  const index = frames.findIndex(isFirst);
  return index < 0 ? [] : frames.slice(index);
}

/** The frames of a late reading that are sure to have been there while the thread did not answer. */
function framesDuringWait(frames: Frames, lastSeen: Frames): Frames {
  // V8 stops as it enters the next function, so the top frame is new. If the frames below it are
  // within a call such as `execSync`, that call was what did not answer.
  const callers = frames.slice(1);
  const outsideNode = callers.findIndex(({ frame }) => !isNodes(frame));
  const call = callers.slice(0, outsideNode).findIndex(({ frame }) => /Sync$/.test(frame.function));
  if (call >= 0) return callers.slice(call);

  const known = new Set(lastSeen.map(({ functionId }) => functionId));
  return from(frames, ({ functionId }) => known.has(functionId));
}

export function blamedStack(all: readonly Sample[], { start, end }: Span): StackFrame[] {
  const samples = all.filter(({ askedAt }) => askedAt >= start && askedAt < end);
  const stacks: Frames[] = [];
  const millisIn = new Map<string, number>();

  for (const [index, { askedAt, reading }] of samples.entries()) {
    let frames = reading && reading.takenAt <= end ? reading.frames : [];
    if (reading?.isLate) frames = framesDuringWait(frames, stacks.at(-1) ?? []);
    stacks.push(frames);

    const millis = (samples[index + 1]?.askedAt ?? end) - askedAt;
    for (const id of new Set(frames.map(({ functionId }) => functionId))) {
      millisIn.set(id, (millisIn.get(id) ?? 0) + millis);
    }
  }

  const sampledMillis = end - (samples[0]?.askedAt ?? end);
  const needed = Math.max(sampledMillis / 2, (end - start) * LEAST_SHARE);
  const isBlamed = ({ functionId }: SampledFrame): boolean => millisIn.get(functionId)! > needed;
  const blamedIn = (frames: Frames): number =>
    new Set(frames.filter(isBlamed).map(({ functionId }) => functionId)).size;

  const fullest = stacks.reduce((a, b) => (blamedIn(b) > blamedIn(a) ? b : a), []);
  return from(fullest, isBlamed).map(({ frame }) => frame);
}
