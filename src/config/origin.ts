import { describeError, MetricsError, quote } from '../base/errors.js';

export type Environment = Readonly<Record<string, string | undefined>>;

/** `$${`, or `${NAME}`, or `${NAME:-default}`, or a `${` that is none of these. */
const PLACEHOLDER = /\$\$\{|\$\{(?:\s*([A-Za-z_]\w*)\s*(?::-([^{}]*))?\})?/g;

/** A variable's value that is shorter would blot out parts of ordinary words and numbers. */
const SHORTEST_HIDDEN_VARIABLE = 4;

/** Aliases let a short YAML file stand for a vast tree. */
const MOST_VALUES = 100_000;

const HIDDEN = '***';

/** Where a config came from, and what in it no message may show. */
export class Origin {
  readonly #name: string;
  readonly #environment: Environment;
  readonly #secrets = new Set<string>();
  #values = 0;

  constructor(name: string, environment: Environment) {
    this.#name = name;
    this.#environment = environment;
  }

  error(path: string, problem: string, cause?: unknown): MetricsError {
    const message = `${this.#name}: ${path || 'the top level'} ${problem}`;
    const options = cause === undefined ? undefined : { cause };
    return new MetricsError('SHARDMETER_INVALID_CONFIG', message, options);
  }

  /** For what other code threw. That is the cause only if there is no secret that it could hold. */
  failure(path: string, what: string, thrown: unknown): MetricsError {
    const reason = thrown instanceof Error ? thrown.message : describeError(thrown);
    const shown = this.#conceal(reason);
    const harmless = this.#secrets.size === 0;
    return this.error(path, `${what}: ${shown}`, harmless ? thrown : undefined);
  }

  countValue(): void {
    if (++this.#values > MOST_VALUES) throw this.error('', `holds more than ${MOST_VALUES} values`);
  }

  keepSecret(secret: string): void {
    // As it is, as a message would quote it, whole or cut, and as it would stand in a URL.
    const quoted = [JSON.stringify(secret).slice(1, -1), quote(secret).replace(/^"|"…?$/g, '')];
    for (const form of [
      secret,
      secret.trim(),
      ...quoted,
      encodeURIComponent(secret.toWellFormed()),
    ]) {
      if (form !== '') this.#secrets.add(form);
    }
  }

  /** What a variable holds is never read for placeholders or syntax of its own. */
  substitute(path: string, text: string): string {
    return text.replace(PLACEHOLDER, (match, name?: string, fallback?: string) => {
      if (match === '$${') return '${';
      if (name === undefined) {
        throw this.error(
          path,
          'has a ${ that is not ${NAME} or ${NAME:-default}. For the signs themselves write $${',
        );
      }

      const value = this.#variable(name);
      if (!value && fallback !== undefined) return fallback;
      if (value === undefined) {
        throw this.error(path, `needs the environment variable ${name}, which is not set`);
      }
      return value;
    });
  }

  /** Keeps as secrets what variables gave to a string, and a URL with a password. */
  guard(written: string, text: string): void {
    const names = [...written.matchAll(PLACEHOLDER)].flatMap(([, name]) => name ?? []);
    const values = names.map((name) => this.#variable(name) ?? '');
    const telling = values.filter((value) => value.length >= SHORTEST_HIDDEN_VARIABLE);
    for (const value of telling) this.keepSecret(value);

    // The whole text too, since a message may cut it in the middle of its secret part.
    if (telling.length > 0 || /:[^:\s]*@/.test(text)) this.keepSecret(text);
  }

  #variable(name: string): string | undefined {
    const value: unknown = this.#environment[name];
    return typeof value === 'string' ? value : undefined;
  }

  #conceal(text: string): string {
    const longestFirst = [...this.#secrets].sort((a, b) => b.length - a.length);
    return longestFirst.reduce((rest, secret) => rest.replaceAll(secret, HIDDEN), text);
  }
}
