// V8's CPU profile as a message of pprof's profile.proto.

import type { Profiler, Runtime } from 'node:inspector';
import { basename } from 'node:path';
import { fileURLToPath } from 'node:url';
import { stepDone, type Steps } from '../../base/steps.js';
import { systemDate } from '../../base/time.js';
import { MessageWriter } from '../../formats/prometheus/message-writer.js';
import { weigh } from './call-tree.js';

const PROFILE = {
  sampleType: 1,
  sample: 2,
  location: 4,
  function: 5,
  string: 6,
  timeNanos: 9,
  durationNanos: 10,
  periodType: 11,
  period: 12,
};
const VALUE_TYPE = { type: 1, unit: 2 };
const SAMPLE = { locationId: 1, value: 2 };
const LOCATION = { id: 1, line: 4 };
const LINE = { functionId: 1, line: 2 };
const FUNCTION = { id: 1, name: 2, filename: 4, startLine: 5 };

const NANOS_PER_MICRO = 1000;

/** A script may call itself anything, also a file URL that is not valid. */
function pathOf(url: string): string {
  try {
    return url.startsWith('file:') ? fileURLToPath(url) : url;
  } catch {
    return url;
  }
}

class ProfileWriter {
  readonly #out = new MessageWriter();
  readonly #strings = new Map([['', 0]]);
  /** A function has one location, with the same id. */
  readonly #locations = new Map<string, number>();

  number(field: number, value: number): void {
    this.#out.unsigned(field, value);
  }

  valueType(field: number, type: string, unit: string): void {
    this.#message(field, () => {
      this.number(VALUE_TYPE.type, this.#string(type));
      this.number(VALUE_TYPE.unit, this.#string(unit));
    });
  }

  /** The innermost frame comes first. */
  sample(stack: readonly Runtime.CallFrame[], values: readonly number[]): void {
    const locations = stack.map((frame) => this.#location(frame));
    this.#message(PROFILE.sample, () => {
      for (const id of locations) this.number(SAMPLE.locationId, id);
      for (const value of values) this.number(SAMPLE.value, value);
    });
  }

  finish(): Buffer {
    for (const text of this.#strings.keys()) this.#out.text(PROFILE.string, text);
    return this.#out.take();
  }

  #location({ functionName, url, lineNumber, columnNumber }: Runtime.CallFrame): number {
    const key = `${lineNumber}:${columnNumber}:${functionName}:${url}`;
    const known = this.#locations.get(key);
    if (known) return known;

    const id = this.#locations.size + 1;
    const line = lineNumber + 1;
    this.#locations.set(key, id);

    const file = pathOf(url);

    // pprof merges functions by name, which would make one of all that have none.
    const name = functionName || `anonymous ${basename(file)}:${line}`;
    this.#message(PROFILE.function, () => {
      this.number(FUNCTION.id, id);
      this.number(FUNCTION.name, this.#string(name));
      this.number(FUNCTION.filename, this.#string(file));
      this.number(FUNCTION.startLine, line);
    });
    this.#message(PROFILE.location, () => {
      this.number(LOCATION.id, id);
      this.#message(LOCATION.line, () => {
        this.number(LINE.functionId, id);
        this.number(LINE.line, line);
      });
    });
    return id;
  }

  #string(text: string): number {
    if (!this.#strings.has(text)) this.#strings.set(text, this.#strings.size);
    return this.#strings.get(text)!;
  }

  #message(field: number, writeFields: () => void): void {
    const start = this.#out.open(field);
    writeFields();
    this.#out.close(start);
  }
}

/** For a profile that has just ended. Idle time is left out. */
export function* encodePprof(profile: Profiler.Profile, periodMicros: number): Steps<Buffer> {
  const writer = new ProfileWriter();
  const durationNanos = (profile.endTime - profile.startTime) * NANOS_PER_MICRO;

  writer.valueType(PROFILE.sampleType, 'samples', 'count');
  writer.valueType(PROFILE.sampleType, 'cpu', 'nanoseconds');
  writer.valueType(PROFILE.periodType, 'cpu', 'nanoseconds');
  writer.number(PROFILE.period, periodMicros * NANOS_PER_MICRO);
  writer.number(PROFILE.timeNanos, systemDate() * 1e6 - durationNanos);
  writer.number(PROFILE.durationNanos, durationNanos);

  const weights = weigh(profile);
  const parents = new Map(
    profile.nodes.flatMap((node) => (node.children ?? []).map((child) => [child, node] as const)),
  );

  for (const leaf of profile.nodes) {
    const weight = weights.get(leaf.id);
    if (!weight || leaf.callFrame.functionName === '(idle)') continue;

    // The root, which has no parent, is no function.
    const stack: Runtime.CallFrame[] = [];
    for (let node = leaf; parents.has(node.id); node = parents.get(node.id)!) {
      stack.push(node.callFrame);
    }

    writer.sample(stack, [weight.samples, weight.micros * NANOS_PER_MICRO]);
    if (stepDone(stack.length)) yield;
  }
  return writer.finish();
}
