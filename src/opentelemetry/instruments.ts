// The synchronous instruments. They check a value, and record it in each of their streams.

import type { Attributes, Context } from '@opentelemetry/api';
import type { IAttributesProcessor } from '@opentelemetry/sdk-metrics';
import { describeError, quote, warnOnce } from '../base/errors.js';
import type { OpenFamily } from '../catalog/open-family.js';
import { isLive } from '../engine/merge.js';
import type { Series } from '../engine/series.js';
import { allowsNegatives } from '../formats/opentelemetry/details.js';
import { activeContext, sampledSpan } from '../metrics/active-span.js';
import { offerSpan } from '../metrics/exemplars.js';
import type { Stream } from './streams.js';
import type { InstrumentSpec } from './views.js';

interface Recorder {
  record(value: number, attributes: Attributes, context: Context | undefined): void;
}

export const NO_ATTRIBUTES: Attributes = Object.freeze({});

/** For a processor, where the program has no context manager. */
const EMPTY_CONTEXT = { getValue: () => undefined };

export function processed(
  processors: readonly IAttributesProcessor[],
  attributes: Attributes,
  context?: Context,
): Attributes {
  const current = (context ?? activeContext() ?? EMPTY_CONTEXT) as Context;
  return processors.reduce((rest, processor) => processor.process(rest, current), attributes);
}

/** Which values an instrument takes. */
export class ValueCheck {
  readonly #spec: InstrumentSpec;
  readonly #least: number;
  readonly #integer: boolean;

  constructor(spec: InstrumentSpec) {
    this.#spec = spec;
    this.#least = allowsNegatives(spec.type) ? -Number.MAX_VALUE : 0;
    this.#integer = spec.integer;
  }

  /** The value to record, or undefined if there is none. */
  accept(value: number): number | undefined {
    if (typeof value === 'number' && value >= this.#least && value < Infinity) {
      return this.#integer ? Math.trunc(value) : value;
    }
    this.drop(`${quote(value)} is ${Number.isFinite(value) ? 'negative' : 'not a finite number'}`);
    return undefined;
  }

  drop(reason: string): void {
    const message = `The instrument ${quote(this.#spec.name)} dropped a value: ${reason}`;
    warnOnce(this, 'SHARDMETER_VALUE_DROPPED', message);
  }
}

// There is a class for each kind of family, since V8 inlines a call only where it has few targets.

abstract class FamilyRecorder {
  protected readonly keepsExemplars: boolean;

  readonly #family: OpenFamily;
  /** The series without attributes, which is worth no search. */
  #bare: Series | undefined;

  constructor(family: OpenFamily, keepsExemplars: boolean) {
    this.#family = family;
    this.keepsExemplars = keepsExemplars;
  }

  protected seriesOf(attributes: Attributes): Series {
    if (attributes !== NO_ATTRIBUTES) return this.#family.with(attributes).series;

    const bare = this.#bare;
    if (bare !== undefined && isLive(bare)) return bare;
    return (this.#bare = this.#family.with(attributes).series);
  }
}

class SumRecorder extends FamilyRecorder implements Recorder {
  record(value: number, attributes: Attributes, context: Context | undefined): void {
    const series = this.seriesOf(attributes);
    series.add(value);

    const span = this.keepsExemplars ? sampledSpan(context) : undefined;
    if (span !== undefined) offerSpan(series, value, span);
  }
}

class HistogramRecorder extends FamilyRecorder implements Recorder {
  record(value: number, attributes: Attributes, context: Context | undefined): void {
    const series = this.seriesOf(attributes);
    series.update(value);

    const span = this.keepsExemplars ? sampledSpan(context) : undefined;
    if (span !== undefined) offerSpan(series, value, span);
  }
}

class GaugeRecorder extends FamilyRecorder implements Recorder {
  record(value: number, attributes: Attributes): void {
    this.seriesOf(attributes).setNumber(value);
  }
}

function recorderOf(
  { family, definition, processors }: Stream<OpenFamily>,
  exemplars: boolean,
): Recorder {
  const { kind } = definition;
  const Class =
    kind === 'counter' ? SumRecorder : kind === 'gauge' ? GaugeRecorder : HistogramRecorder;
  const recorder: Recorder = new Class(family, exemplars);
  if (processors.length === 0) return recorder;

  return {
    record: (value, attributes, context) =>
      recorder.record(value, processed(processors, attributes, context), context),
  };
}

/** A processor that throws costs only its own stream the value. */
function allOf(recorders: readonly Recorder[], check: ValueCheck): Recorder {
  return {
    record(value, attributes, context) {
      for (const recorder of recorders) {
        try {
          recorder.record(value, attributes, context);
        } catch (error) {
          check.drop(describeError(error));
        }
      }
    },
  };
}

/** The API's `Counter` and `UpDownCounter` call it `add`, and its `Histogram` and `Gauge` `record`. */
export class Instrument {
  readonly #check: ValueCheck;
  readonly #recorder: Recorder;

  constructor(spec: InstrumentSpec, streams: readonly Stream<OpenFamily>[], exemplars: boolean) {
    const recorders = streams.map((stream) => recorderOf(stream, exemplars));
    this.#check = new ValueCheck(spec);
    this.#recorder = recorders.length === 1 ? recorders[0]! : allOf(recorders, this.#check);
  }

  // The two are spelled out, so that neither's call has the other's targets.

  add(given: number, attributes?: Attributes, context?: Context): void {
    try {
      const value = this.#check.accept(given);
      if (value !== undefined) this.#recorder.record(value, attributes ?? NO_ATTRIBUTES, context);
    } catch (error) {
      this.#check.drop(describeError(error));
    }
  }

  record(given: number, attributes?: Attributes, context?: Context): void {
    try {
      const value = this.#check.accept(given);
      if (value !== undefined) this.#recorder.record(value, attributes ?? NO_ATTRIBUTES, context);
    } catch (error) {
      this.#check.drop(describeError(error));
    }
  }
}
