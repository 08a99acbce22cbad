// This thread's share of one series, with what the prom-client API keeps beside the numbers.

import { programDate } from '../base/time.js';
import { Share } from '../engine/share.js';
import { LONGEST_TEXT } from '../registry/prom-client/long-text.js';
import type { StoredExemplar } from '../registry/prom-client/stored-exemplars.js';
import type { OwnSketches } from './own-sketches.js';

/** The order and the types that a series shows its labels in. Series that agree have one object. */
export interface Shape {
  readonly names: readonly string[];
  readonly types: readonly string[];
}

/** A cell's text must fit the kernel's scratch area. */
const LONGEST_EXEMPLARS = 2 * LONGEST_TEXT;

export class OwnShare extends Share {
  shape: Shape | undefined;
  sketches: OwnSketches | undefined;

  /** By bucket, oldest first, as JSON. */
  #exemplars: Map<number, string> | undefined;

  keepExemplar(exemplar: Omit<StoredExemplar, 'time'>): void {
    const exemplars = (this.#exemplars ??= new Map<number, string>());
    exemplars.delete(exemplar.bucket);
    exemplars.set(exemplar.bucket, JSON.stringify({ ...exemplar, time: programDate() }));
    this.storeExemplars();
  }

  /** Drops this thread's values, and keeps the series. */
  zero(): void {
    this.copyTotals(undefined);
    this.sketches?.clear();
    this.#exemplars?.clear();
    this.storeExemplars();
  }

  override leave(): void {
    this.sketches?.clear();
    super.leave();
  }

  override copy(source: OwnShare): void {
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
