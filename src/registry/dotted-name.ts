import { joinKeys, type KeyPart } from '../names/metric-name.js';

type Class = abstract new (...args: never[]) => unknown;

/** What `MetricRegistry.name` is. */
export function dottedName(first: KeyPart | Class, ...parts: KeyPart[]): string {
  return joinKeys(typeof first === 'function' ? String(first.name) : first, ...parts);
}

// It takes the place of the class's own name, which inspectors and injectors still print.
dottedName.toString = dottedName.toJSON = (): string => 'MetricRegistry';
