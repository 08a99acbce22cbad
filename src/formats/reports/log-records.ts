import type { Units } from '../attributes.js';
import { printable, valueText } from './readable.js';
import type { ReportedSeries } from './report.js';

type LogRecord = Record<string, unknown>;

/** The fields of Dropwizard's log lines. There a timer's rates, too, are of events. */
export function logRecord({ name, kind, values }: ReportedSeries, units: Units): LogRecord {
  const record: LogRecord = { type: kind.toUpperCase(), name: name.key };
  if (Object.keys(name.tags).length > 0) record.tags = { ...name.tags };
  Object.assign(record, values);

  if (kind === 'meter' || kind === 'timer') record.rate_unit = units.rateUnit('meter');
  if (kind === 'timer') record.duration_unit = units.durationUnit;
  return record;
}

/** `type=COUNTER, name=jobs, count=7`. A string that could be taken for more fields is quoted. */
export function logLine(record: LogRecord): string {
  const fields = Object.entries(record).map(([field, value]) => {
    const ambiguous = typeof value === 'string' && /[",=]/.test(value);
    return `${field}=${ambiguous ? JSON.stringify(value) : valueText(value)}`;
  });
  return printable(fields.join(', '));
}
