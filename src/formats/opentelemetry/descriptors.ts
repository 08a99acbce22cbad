// What each key is called in OpenTelemetry, and in what unit it is there.

import { plainKey } from '../../catalog/definitions/scoped-keys.js';
import type { SeriesList } from '../../catalog/series/series-list.js';
import { joinKeys } from '../../names/metric-name.js';
import { type Candidate, distinctNames } from '../distinct-names.js';
import { detailsOf } from './details.js';

/** The API's `ValueType`. Even one of our counters may hold a fraction. */
export const VALUE_TYPE = { int: 0, double: 1 } as const;

export interface Descriptor {
  readonly name: string;
  readonly description: string;
  readonly unit: string;
  readonly valueType: 0 | 1;
  /** The SDK's `InstrumentType`, which its exporters may look at. */
  readonly type?: string;
}

/** Of the gauge that shows a sample's quantiles. */
export const QUANTILE_SUFFIX = '.quantile';

/** The specification's 255, less room for that suffix. */
const LONGEST_NAME = 255 - QUANTILE_SUFFIX.length;

/** Units are UCUM codes there. Any other text goes as it is. */
const UNIT_CODES = new Map([
  ['bytes', 'By'],
  ['percent', '%'],
  ['ratio', '1'],
  ['nanoseconds', 'ns'],
  ['microseconds', 'us'],
  ['milliseconds', 'ms'],
  ['seconds', 's'],
  ['minutes', 'min'],
  ['hours', 'h'],
  ['days', 'd'],
]);

/** Names there are not told apart by letter case, so each takes up its lower-case form. */
function candidateOf(key: string, { definition }: SeriesList): Candidate {
  const cleaned = key.replace(/[^\w./-]/gu, '_').replace(/^(?![a-z])/i, 'm_');
  const suffixes = definition.reservoir ? ['', QUANTILE_SUFFIX] : [''];

  return {
    original: key,
    intact: cleaned === key && key.length <= LONGEST_NAME,
    spell(mark) {
      const name = cleaned.slice(0, LONGEST_NAME - mark.length) + mark;
      return [name, ...suffixes.map((suffix) => name.toLowerCase() + suffix)];
    },
  };
}

/** One descriptor a series list. An instrument is as its author made it, and no two others are alike. */
export function descriptorsOf(lists: readonly SeriesList[], prefix = ''): Descriptor[] {
  const others = lists.filter(({ definition }) => !detailsOf(definition).type);
  const names = distinctNames(others.map((list) => candidateOf(joinKeys(prefix, list.key), list)));
  let next = 0;

  return lists.map(({ key, definition }) => {
    const { kind, description = '', unit = '' } = definition;
    const { type, integer } = detailsOf(definition);
    const valueType = integer ? VALUE_TYPE.int : VALUE_TYPE.double;
    if (type) return { name: joinKeys(prefix, plainKey(key)), description, unit, valueType, type };

    const code = kind === 'timer' ? 's' : (UNIT_CODES.get(unit) ?? unit);
    return { name: names[next++]!, description, unit: code, valueType };
  });
}
