// OpenTelemetry's standard variables. Its specification has an empty one count as unset, and a
// wrong one warned of and ignored. No warning shows a value, which may be a secret.

import { warn } from '../../base/errors.js';

export function textFromEnvironment(name: string): string | undefined {
  return process.env[name]?.trim() || undefined;
}

/** `parse` throws or gives undefined for a text that is not as `expected`. */
export function fromEnvironment<T>(
  name: string,
  expected: string,
  parse: (text: string) => T | undefined,
): T | undefined {
  const text = textFromEnvironment(name);
  if (text === undefined) return undefined;

  try {
    const value = parse(text);
    if (value !== undefined) return value;
  } catch {
    // The warning below says what was expected.
  }
  warn('SHARDMETER_INVALID_VARIABLE', `${name} is ignored, since it is not ${expected}`);
  return undefined;
}

/** What the variable's word, in any letter case, stands for. */
export function choiceFromEnvironment<T>(name: string, choices: Record<string, T>): T | undefined {
  const meanings = new Map(Object.entries(choices));
  const expected = `one of ${[...meanings.keys()].join(', ')}`;
  return fromEnvironment(name, expected, (text) => meanings.get(text.toLowerCase()));
}

/** Of `a=1,b=x%20y`. */
export function pairsFromEnvironment(name: string): Record<string, string> | undefined {
  return fromEnvironment(name, 'a list such as a=1,b=2', (text) => {
    const members = text.split(',').filter((member) => member.trim() !== '');
    const pairs = members.map((member) => {
      const [, key, value] = /^([^=]+)=(.*)$/s.exec(member.trim())!;
      return [decodeURIComponent(key!.trim()), decodeURIComponent(value!.trim())] as const;
    });
    return Object.fromEntries(pairs);
  });
}
