// Most formats forbid some characters, and cleaning can turn two names into one. These keep them apart.

import { fingerprint } from '../base/fingerprint.js';

export interface Candidate {
  /** The name before cleaning, from which a mark is derived. */
  readonly original: string;
  /** Whether cleaning left it as it was. Such a name has the first claim. */
  readonly intact: boolean;
  /** The name with a mark in it, which is empty at first, and then any others that it takes up. */
  spell(mark: string): readonly [name: string, ...implied: string[]];
}

/** A name for each candidate. One that would meet another, or one in `taken`, gets a mark. */
export function distinctNames(
  candidates: readonly Candidate[],
  taken = new Set<string>(),
): string[] {
  const names = new Array<string>(candidates.length);

  for (const intact of [true, false]) {
    candidates.forEach((candidate, index) => {
      if (candidate.intact !== intact) return;

      let spelled = candidate.spell('');
      for (let seed = candidate.original; spelled.some((name) => taken.has(name)); seed += '+') {
        spelled = candidate.spell(`_${fingerprint(seed)}`);
      }
      for (const name of spelled) taken.add(name);
      names[index] = spelled[0];
    });
  }
  return names;
}
