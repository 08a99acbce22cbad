import { quote } from '../base/errors.js';
import { Refusal } from './answer.js';

const FLAGS = new Map([
  ['', true],
  ['true', true],
  ['1', true],
  ['false', false],
  ['0', false],
]);

export function badParameter(name: string, expected: string, value: string): Refusal {
  return new Refusal(400, `The parameter ${name} must be ${expected}, not ${quote(value)}`);
}

/** The query of a request. A bad value is refused with a 400 that names its parameter. */
export class Parameters {
  readonly #query: URLSearchParams;

  constructor(query: string) {
    this.#query = new URLSearchParams(query);
  }

  /** For a route where a misspelt parameter would silently change the answer. */
  refuseOthersThan(...known: string[]): void {
    for (const name of this.#query.keys()) {
      if (known.includes(name)) continue;
      throw new Refusal(400, `The parameter ${quote(name)} is not one of ${known.join(', ')}`);
    }
  }

  all(name: string): string[] {
    return this.#query.getAll(name);
  }

  /** A name with no value is true. */
  flag(name: string, fallback = false): boolean {
    return this.read(name, 'true or false', (text) => FLAGS.get(text)) ?? fallback;
  }

  choice<T extends string>(name: string, choices: readonly T[]): T | undefined {
    return this.read(name, `one of ${choices.join(', ')}`, (text) =>
      choices.find((choice) => choice === text),
    );
  }

  integer(name: string, least: number, most: number): number | undefined {
    return this.read(name, `a whole number from ${least} to ${most}`, (text) => {
      const value = /^\d+$/.test(text) ? Number(text) : NaN;
      return value >= least && value <= most ? value : undefined;
    });
  }

  /** `parse` gets the value in lower case, and refuses it by returning undefined. */
  read<T>(name: string, expected: string, parse: (text: string) => T | undefined): T | undefined {
    const [text, ...others] = this.all(name);
    if (text === undefined) return undefined;
    if (others.length > 0) throw new Refusal(400, `The parameter ${name} may be given only once`);

    const value = parse(text.toLowerCase());
    if (value === undefined) throw badParameter(name, expected, text);
    return value;
  }
}
