// A message about a file's syntax gives a line and never quotes it, since it may hold a secret.

import { MetricsError } from '../../base/errors.js';

export function invalidFile(file: string, problem: string, line?: number): MetricsError {
  const place = line === undefined ? file : `${file}, line ${line}`;
  return new MetricsError('SHARDMETER_INVALID_CONFIG', `${place}: ${problem}`);
}

export function lineAt(text: string, offset: number): number {
  return text.slice(0, offset).split('\n').length;
}
