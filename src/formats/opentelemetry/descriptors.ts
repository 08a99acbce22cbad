// What each key is called in OpenTelemetry, and in what unit it is there.

import type { MetricDescriptor } from '@opentelemetry/sdk-metrics';
import type { SeriesList } from '../../catalog/series/series-list.js';
import { type Candidate, distinctNames } from '../distinct-names.js';

/** The API's `ValueType.DOUBLE`. Even a counter may hold a fraction. */
const DOUBLE = 1;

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
function candidateOf({ key, definition }: SeriesList): Candidate {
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

/** One descriptor a series list, with no two names alike. */
export function descriptorsOf(seriesLists: readonly SeriesList[]): MetricDescriptor[] {
  return distinctNames(seriesLists.map(candidateOf)).map((name, index) => {
    const { kind, description = '', unit = '' } = seriesLists[index]!.definition;
    const code = kind === 'timer' ? 's' : (UNIT_CODES.get(unit) ?? unit);
    return { name, description, unit: code, valueType: DOUBLE };
  });
}
