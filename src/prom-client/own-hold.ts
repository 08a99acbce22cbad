// This thread's hold on one series, with what the prom-client API keeps beside the numbers.

import { programDate } from '../base/time.js';
import type { RotatingSketches } from '../catalog/series/rotating-sketches.js';
import { Hold } from '../engine/hold.js';
import type { Exemplar } from '../metrics/exemplars.js';
import type { Details } from './definition.js';
import { type Labels, tagPairsOf, typeLetter } from './stored-labels.js';

/** The order and the types that a series shows its labels in. Series that agree have one object. */
export interface Shape {
  readonly names: readonly string[];
  readonly types: readonly string[];
}

export interface TypedExemplar extends Exemplar {
  /** A letter for the type of each label. */
  readonly types: string;
}

/** A cell's text must fit the kernel's scratch area. */
const LONGEST_EXEMPLARS = 20_000;

/** Each kind has a class of its own, so that a series takes no memory for what another kind keeps. */
export class OwnHold extends Hold {
  /** Drops this thread's values, and keeps the series. */
  zero(): void {
    this.setTotals([]);
  }
}

export class GaugeHold extends OwnHold {
  shape: Shape | undefined;
}

export class SummaryHold extends OwnHold {
  /** A series for which there was no room has none. */
  sketches: RotatingSketches | undefined;

  override zero(): void {
    super.zero();
    this.sketches?.clear();
  }

  override release(): void {
    this.sketches?.clear();
    super.release();
  }

  override copy(source: SummaryHold): void {
    super.copy(source);
    if (source.sketches) this.sketches?.copy(source.sketches);
  }
}

export class ExemplarHold extends OwnHold {
  /** By bucket, oldest first, as JSON. */
  #exemplars: Map<number, string> | undefined;

  keepExemplar(bucket: number, labels: Labels, value: number): void {
    const types = Object.values(labels).map(typeLetter).join('');
    const exemplar: TypedExemplar = {
      pairs: tagPairsOf(labels),
      value,
      time: programDate(),
      types,
    };

    const exemplars = (this.#exemplars ??= new Map<number, string>());
    exemplars.delete(bucket);
    exemplars.set(bucket, JSON.stringify(exemplar));
    this.#store();
  }

  override zero(): void {
    super.zero();
    this.#exemplars?.clear();
    this.#store();
  }

  override copy(source: ExemplarHold): void {
    super.copy(source);
    this.#exemplars = source.#exemplars ?? (this.#exemplars && new Map());
    this.#store();
  }

  #store(): void {
    const exemplars = this.#exemplars;
    if (!exemplars) return;

    for (;;) {
      const text = `[${[...exemplars.values()].join()}]`;
      if (text.length <= LONGEST_EXEMPLARS) return this.setExemplars(text);
      exemplars.delete(exemplars.keys().next().value!);
    }
  }
}

export function holdClassFor({ type, enableExemplars }: Details): typeof OwnHold {
  if (type === 'gauge') return GaugeHold;
  if (type === 'summary') return SummaryHold;
  return enableExemplars ? ExemplarHold : OwnHold;
}
