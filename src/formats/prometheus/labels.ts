// From tags to labels, such that series which differ still differ.

import { stepDone, type Steps } from '../../base/steps.js';
import type { SeriesList } from '../../catalog/family-entry.js';
import { decodeTags, type TagPairs } from '../../names/tags.js';
import { Pieces } from '../byte-sink.js';
import { distinctNames } from '../distinct-names.js';

/** About how many counters could be read in the time it takes to work out one series' labels. */
const LABELLING_COST = 32;

/** So many rows become bytes at a time, before their strings are old enough for V8 to move them. */
const ROWS_IN_BATCH = 512;

/** Prometheus takes a label with an empty value for no label. */
const EMPTY_VALUE = '(empty)';

function cleanLabelName(name: string): string {
  // A name may not begin with a digit, and two underscores begin Prometheus' own.
  return name.replace(/\W/gu, '_').replace(/^\d/, '_$&').replace(/^__+/, '_');
}

function labelNames(tagNames: string[], reserved: string[] = []): Map<string, string> {
  const candidates = tagNames.map((original) => {
    const cleaned = cleanLabelName(original);
    const spell = (mark: string) => [cleanLabelName(cleaned + mark)] as const;
    return { original, intact: cleaned === original, spell };
  });

  const names = distinctNames(candidates, new Set(reserved));
  return new Map(tagNames.map((tagName, index) => [tagName, names[index]!]));
}

/** For tags that stand alone, as an exemplar's do. */
export function labelsOf(pairs: TagPairs): TagPairs {
  if (pairs.every(([name]) => /^(?!\d|__)\w+$/.test(name))) return pairs;

  const names = labelNames(pairs.map(([name]) => name));
  return pairs.map(([name, value]) => [names.get(name)!, value]);
}

/** Gives each row's labels to `encode`, and returns what that makes of them. */
export function* encodeLabels(
  seriesList: SeriesList,
  encode: (labels: TagPairs) => string | Uint8Array,
): Steps<Pieces> {
  const rowsWithTag = new Map<string, number>();
  for (const tagKey of seriesList.tagKeys) {
    for (const [name] of decodeTags(tagKey)) {
      rowsWithTag.set(name, (rowsWithTag.get(name) ?? 0) + 1);
    }
    if (stepDone(LABELLING_COST)) yield;
  }

  const { kind } = seriesList.definition;
  const reserved = kind === 'histogram' || kind === 'timer' ? ['le', 'quantile'] : [];
  const names = labelNames([...rowsWithTag.keys()].sort(), reserved);
  const toLabel = ([name, value]: TagPairs[number]): TagPairs[number] => {
    const mistakable = value === '' && rowsWithTag.get(name) !== seriesList.tagKeys.length;
    return [names.get(name)!, mistakable ? EMPTY_VALUE : value];
  };

  const batches: Pieces[] = [];
  const encoded: (string | Uint8Array)[] = [];
  for (const tagKey of seriesList.tagKeys) {
    if (encoded.length === ROWS_IN_BATCH) batches.push(Pieces.of(encoded.splice(0)));
    encoded.push(encode(decodeTags(tagKey).map(toLabel)));
    if (stepDone(LABELLING_COST)) yield;
  }
  return Pieces.joined([...batches, Pieces.of(encoded)]);
}
