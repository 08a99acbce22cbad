// Overrides in pnpm-workspace.yaml, which is the only place that pnpm reads from version 11 on.
// Lines are added and removed, so that the file's comments and layout stay.

import { load } from 'js-yaml';
import { describeError } from '../../base/errors.js';
import { PNPM_SETTINGS, refusal } from './project.js';
import { specifierFor } from './stand-in.js';

const HEADING = /^overrides:[ \t]*(?:#.*)?\r?\n(?=(?:\s*#.*\n)*[\r\n]*( *))/m;

export function overridesIn(text: string): Record<string, unknown> | undefined {
  try {
    return (load(text) as { overrides?: Record<string, unknown> } | undefined)?.overrides;
  } catch (error) {
    throw refusal(`${PNPM_SETTINGS} is not valid YAML: ${describeError(error).split('\n')[0]}`);
  }
}

export function withOverride(text: string, name: string): string {
  const overrides = overridesIn(text);
  if (overrides?.[name] === specifierFor(name, 'pnpm')) return text;

  const newline = text.includes('\r\n') ? '\r\n' : '\n';
  const line = `'${name}': ${specifierFor(name, 'pnpm')}${newline}`;
  if (overrides === undefined) {
    const ending = text === '' || text.endsWith('\n') ? '' : newline;
    return `${text}${ending}overrides:${newline}  ${line}`;
  }

  if (!HEADING.test(text) || overrides?.[name] !== undefined) {
    throw refusal(
      `Put "${line.trim()}" under the overrides in ${PNPM_SETTINGS}, and run this again`,
    );
  }
  return text.replace(HEADING, (heading, indent: string) => heading + (indent || '  ') + line);
}

export function withoutOverride(text: string, name: string): string {
  const lines = text.split(/(?<=\n)/).filter((line) => !line.includes(specifierFor(name, 'pnpm')));
  const rest = lines.join('');
  return rest !== text && overridesIn(rest) === null ? rest.replace(HEADING, '') : rest;
}
