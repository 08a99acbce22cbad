// Which series of requests a filter wants. They are added up afterwards, so the figures of a route
// are those of its matching series alone.

import { stepDone, type Steps } from '../../../base/steps.js';
import { decodeTags } from '../../../names/tags.js';
import { matcher } from '../../name-matcher.js';
import type { Labels } from './naming.js';
import type { Change } from './window.js';

function* keep(changes: readonly Change[], test: (labels: Labels) => boolean): Steps<Change[]> {
  const kept: Change[] = [];
  for (const change of changes) {
    if (test(change.now.labels)) kept.push(change);
    if (stepDone()) yield;
  }
  return kept;
}

function* keepByWord(changes: readonly Change[], word: string): Steps<Change[]> {
  const matches = matcher(word);

  // A whole tag wins over a part of one, or `tenant=t7` would add in the requests of t70.
  const textsOf = ({ tagKey }: Labels): string[] =>
    decodeTags(tagKey).map(([name, value]) => `${name}=${value}`);
  if (word.includes('=')) {
    const isWhole = (text: string): boolean => text.toLowerCase() === word;
    const exact = yield* keep(changes, (labels) => textsOf(labels).some(isWhole));
    if (exact.length > 0) return exact;
  }

  const named = yield* keep(changes, ({ name }) => matches(name));
  if (named.length > 0) return named;

  return yield* keep(changes, (labels) =>
    (word.includes('=')
      ? textsOf(labels)
      : decodeTags(labels.tagKey).map(([, value]) => value)
    ).some(matches),
  );
}

/** Each word is looked for in the names of the rows, and if none has it, in the tags. */
export function* filterChanges(changes: Change[], filter: string): Steps<Change[]> {
  let kept = changes;

  // What a word means is decided over all series, so that the order of the words does not matter.
  for (const word of new Set(filter.toLowerCase().split(' ').filter(Boolean))) {
    const wanted = new Set(yield* keepByWord(changes, word));
    kept = kept.filter((change) => wanted.has(change));
  }
  return kept;
}
