// An instrument's name in Prometheus, as OpenTelemetry's specification translates it.

import type { MetricDefinition } from '../../engine/definition.js';
import { detailsOf } from '../../formats/opentelemetry/details.js';

/** UCUM codes, and their words. */
const UNITS = new Map(
  Object.entries({
    ...{ d: 'days', h: 'hours', min: 'minutes', s: 'seconds' },
    ...{ ms: 'milliseconds', us: 'microseconds', ns: 'nanoseconds' },
    ...{ By: 'bytes', KiBy: 'kibibytes', MiBy: 'mebibytes', GiBy: 'gibibytes', TiBy: 'tebibytes' },
    ...{ kBy: 'kilobytes', KBy: 'kilobytes', MBy: 'megabytes', GBy: 'gigabytes', TBy: 'terabytes' },
    ...{ m: 'meters', V: 'volts', A: 'amperes', J: 'joules', W: 'watts', g: 'grams' },
    ...{ Cel: 'celsius', Hz: 'hertz', '%': 'percent', 1: '' },
  }),
);

/** What may follow a slash. */
const PERIODS = new Map(
  Object.entries({
    ...{ s: 'second', m: 'minute', min: 'minute', h: 'hour', d: 'day' },
    ...{ w: 'week', wk: 'week', mo: 'month', y: 'year' },
  }),
);

function wordsOf(text: string): string[] {
  return text.split(/[^a-z\d:]+/i).filter((word) => word !== '');
}

/** Such as `bytes_per_second` for `By/s`. An annotation in braces is no unit. */
export function translatedUnit(definition: MetricDefinition): string {
  const { kind, unit = '' } = definition;
  if (unit === '1' && kind === 'gauge' && !detailsOf(definition).additive) return 'ratio';

  const [main = '', per = ''] = unit.replace(/\{[^}]*\}/g, '').split('/', 2);
  const period = wordsOf(PERIODS.get(per) ?? per);
  return [...wordsOf(UNITS.get(main) ?? main), ...(period.length ? ['per'] : []), ...period].join(
    '_',
  );
}

/** Such as `http_server_request_duration_seconds`, or for a counter `jobs_total`. */
export function translatedName(name: string, definition: MetricDefinition): string {
  const total = definition.monotonic ? '_total' : '';
  const unit = translatedUnit(definition);

  const words = wordsOf(name).join('_') || '_';
  const stem = total ? words.replace(/_total$/, '') : words;
  const needsUnit = unit !== '' && !`_${stem}`.endsWith(`_${unit}`);
  return `${stem}${needsUnit ? `_${unit}` : ''}${total}`;
}
