// Dropwizard's report for people.

import { stepDone, type Steps } from '../../base/steps.js';
import { NANOS_PER_MILLI } from '../../base/units.js';
import type { MetricDefinition, MetricKind } from '../../engine/definition.js';
import { nameText } from '../../names/metric-name.js';
import { decodeTags } from '../../names/tags.js';
import type { Columns } from '../../snapshot/columns.js';
import type { Attribute } from '../attributes.js';
import { ByteSink } from '../byte-sink.js';
import { decimal, durationText, printable, valueText } from './readable.js';
import type { Report } from './report.js';

const WIDTH = 80;
const LABEL_WIDTH = 18;
const DECIMALS = 2;
const MISSING = 'n/a';

/** These come first, in this order, and the other attributes follow in the table's. */
const LEADING = ['count', 'mean_rate', 'm1_rate', 'm5_rate', 'm15_rate', 'min'];

function inConsoleOrder(attributes: readonly Attribute[]): Attribute[] {
  const rank = ({ code }: Attribute): number =>
    LEADING.includes(code) ? LEADING.indexOf(code) : LEADING.length;
  return attributes.toSorted((a, b) => rank(a) - rank(b));
}

function banner(title: string, fill: string): string {
  return `${`${title} `.padEnd(WIDTH, fill)}\n`;
}

function line(label: string, value: string, relation = '='): string {
  return `${label.padStart(LABEL_WIDTH + 1 - relation.length)} ${relation} ${value}\n`;
}

function numberText(report: Report, kind: MetricKind, attribute: Attribute, value: number): string {
  const { units } = report.style;

  if (attribute.group === 'count') return `${value}`;
  if (attribute.group === 'rate') return `${value.toFixed(DECIMALS)} ${units.rateUnit(kind)}`;
  if (kind === 'timer') return `${decimal(value, DECIMALS)} ${units.durationUnit}`;

  const isWholeExtreme = ['min', 'max'].includes(attribute.code) && Number.isInteger(value);
  return isWholeExtreme ? `${value}` : decimal(value, DECIMALS);
}

function linesOf(report: Report, columns: Columns, row: number, shown: Attribute[]): string[] {
  const { kind } = columns.seriesList.definition;
  if (kind === 'gauge') {
    const { value, error } = columns.gauges[row]!;
    return [line(error === undefined ? 'value' : 'error', printable(error ?? valueText(value)))];
  }

  return shown.map((attribute) => {
    const value = report.style.units.read(attribute, columns, row);
    const text = Number.isNaN(value) ? MISSING : numberText(report, kind, attribute, value);
    return line(attribute.label, text, attribute.label.endsWith('%') ? '<=' : '=');
  });
}

/** Readers of Dropwizard's report do not expect a maximum to be forgotten, as a sketch's is. */
function windowLine({ reservoir }: MetricDefinition, shown: readonly Attribute[]): string {
  if (reservoir?.type !== 'sketch' || reservoir.windowNanos === undefined) return '';
  if (!shown.some(({ group }) => group === 'distribution')) return '';

  const window = durationText(reservoir.windowNanos / NANOS_PER_MILLI);
  return line('window', `last ${window} (min, max, mean and quantiles)`);
}

export function* consoleText(report: Report): Steps<string> {
  // As strings, the series of a large report would live long enough for V8 to move each twice.
  const sink = new ByteSink();
  sink.text(banner(new Date(report.time).toISOString(), '='));
  let section: MetricKind | undefined;

  for (const columns of report.columns) {
    const { definition, tagKeys } = columns.seriesList;
    if (definition.kind !== section) {
      section = definition.kind;
      sink.text(`\n${banner(`-- ${section[0]!.toUpperCase()}${section.slice(1)}s`, '-')}`);
    }

    const shown = inConsoleOrder(report.style.attributesOf(section));
    const window = windowLine(definition, shown);
    for (const [row, tagKey] of tagKeys.entries()) {
      const name = printable(nameText(report.keyOf(columns), decodeTags(tagKey)));
      sink.text([`${name}\n`, ...linesOf(report, columns, row, shown), window].join(''));
      if (stepDone()) yield;
    }
  }
  sink.text('\n\n');
  return sink.finish().toString();
}
