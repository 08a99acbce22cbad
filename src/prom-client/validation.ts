// The checks of the prom-client API. Programs and their tests match on these errors.

import { format, inspect } from 'node:util';
import type { Labels } from './stored-labels.js';

const METRIC_NAME = /^[a-z_:][\w:]*$/i;
const LABEL_NAME = /^[a-z_]\w*$/i;

export function validateMetricName(name: string): boolean {
  return METRIC_NAME.test(name);
}

export function isLabelName(name: string): boolean {
  return LABEL_NAME.test(name);
}

export function isObject(value: unknown): value is Labels {
  return typeof value === 'object' && value !== null;
}

export function checkDeclared(labelNames: readonly string[], labels: unknown): void {
  for (const name in labels as Labels) {
    if (labelNames.includes(name)) continue;
    throw new Error(
      `Added label "${name}" is not included in initial labelset: ${inspect(labelNames)}`,
    );
  }
}

export function notANumber(value: unknown, what = 'Value'): TypeError {
  return new TypeError(`${what} is not a valid number: ${format(value)}`);
}

export function wrongArgumentCount(labelNames: readonly string[], values: unknown[]): Error {
  return new Error(
    `Invalid number of arguments (${values.length}): "${values.join(', ')}" ` +
      `for label names (${labelNames.length}): "${labelNames.join(', ')}".`,
  );
}

/** Whether there is an exemplar to keep. Throws if OpenMetrics would refuse it. */
export function checkExemplar(labels: Labels): boolean {
  const names = Object.keys(labels);
  const size = names.reduce((sum, name) => sum + `${name}${labels[name] as string}`.length, 0);
  if (size > 128) throw new RangeError('Label set size must be smaller than 128 UTF-8 chars');
  return names.length > 0;
}
