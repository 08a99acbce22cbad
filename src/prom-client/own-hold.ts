// This thread's hold on one series, with what the prom-client API keeps beside the numbers.

import { programDate } from '../base/time.js';
import type { RotatingSketches } from '../catalog/series/rotating-sketches.js';
import { Hold } from '../engine/hold.js';
import type { Exemplar } from '../metrics/exemplars.js';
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

export class OwnHold extends Hold {
  /** Its place in the order of creation. */
  serial = 0;
  shape: Shape | undefined;
  sketches: RotatingSketches | undefined;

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
    this.storeExemplars();
  }

  /** Drops this thread's values, and keeps the series. */
  zero(): void {
    this.setTotals([]);
    this.sketches?.clear();
    this.#exemplars?.clear();
    this.storeExemplars();
  }

  override release(): void {
    this.sketches?.clear();
    super.release();
  }

  override copy(source: OwnHold): void {
    super.copy(source);
    if (source.sketches) this.sketches?.copy(source.sketches);
    this.#exemplars = source.#exemplars ?? (this.#exemplars && new Map());
    this.storeExemplars();
  }

  private storeExemplars(): void {
    const exemplars = this.#exemplars;
    if (!exemplars) return;

    for (;;) {
      const text = `[${[...exemplars.values()].join()}]`;
      if (text.length <= LONGEST_EXEMPLARS) return this.setExemplars(text);
      exemplars.delete(exemplars.keys().next().value!);
    }
  }
}
