// OTLP's rules for one request over HTTP: compression, which failures to try again, and when.

import { MetricsError, warnOnce } from '../../base/errors.js';
import { afterProgramTime, programDate, programMillis } from '../../base/time.js';
import { MILLIS_PER_SECOND } from '../../base/units.js';
import { partialSuccessIn, statusMessageIn } from '../../formats/opentelemetry/otlp-answers.js';
import { type HttpAnswer, HttpEndpoint, isSuccess } from './http.js';

export interface OtlpHttpSettings {
  readonly url: string | URL;
  readonly headers: Readonly<Record<string, string>>;
  readonly compression: 'gzip' | 'none';
  /** For one request with all its attempts. */
  readonly timeoutMillis: number;
}

const PROTOBUF = 'application/x-protobuf';
const RETRYABLE_STATUSES = [429, 502, 503, 504];

/** Each wait is twice the one before, give or take a fifth. */
const FIRST_BACKOFF_MILLIS = 250;
const JITTER = 0.2;

/** A wrong `Retry-After` must not end the reports for good. */
const LONGEST_HOLD_MILLIS = 3_600_000;

const MOST_ANSWER_BYTES = 4 << 20;
const QUOTED_CHARACTERS = 500;

/** A shorter part of a header's value would blot out parts of ordinary words. */
const SHORTEST_SECRET = 4;

/** Loaded on use, since most programs that load a reporter compress nothing. */
function zlib(): typeof import('node:zlib') {
  return process.getBuiltinModule('node:zlib');
}

function gzip(body: Buffer): Promise<Buffer> {
  return new Promise((resolve, reject) =>
    zlib().gzip(body, (error, packed) => (error ? reject(error) : resolve(packed))),
  );
}

function bodyOf({ response, body }: HttpAnswer): Buffer {
  if (response.headers['content-encoding'] !== 'gzip') return body;
  try {
    return zlib().gunzipSync(body, { maxOutputLength: MOST_ANSWER_BYTES });
  } catch {
    return Buffer.alloc(0);
  }
}

function isProtobuf({ response }: HttpAnswer): boolean {
  return response.headers['content-type']?.startsWith(PROTOBUF) ?? false;
}

/** The header has seconds or a date. */
function retryAfterMillis({ response }: HttpAnswer): number {
  const text = response.headers['retry-after'] ?? '';
  const millis = /^\d+$/.test(text)
    ? Number(text) * MILLIS_PER_SECOND
    : Date.parse(text) - programDate();
  return millis > 0 ? Math.min(millis, LONGEST_HOLD_MILLIS) : 0;
}

export class OtlpHttp {
  readonly #endpoint: HttpEndpoint;
  readonly #settings: OtlpHttpSettings;

  /** By `programMillis`: the receiver has asked for nothing before then. */
  #heldUntil = -Infinity;

  constructor(settings: OtlpHttpSettings) {
    const { url, headers } = settings;
    this.#endpoint = new HttpEndpoint('the OTLP receiver', { url, headers });
    this.#settings = settings;
  }

  /**
   * Rejects if the request was not accepted in time. If only some of its points were, it resolves
   * to an error that says so, and those must not be sent again.
   */
  async send(message: Buffer): Promise<MetricsError | undefined> {
    const { compression, timeoutMillis } = this.#settings;
    const body = compression === 'gzip' ? await gzip(message) : message;
    const headers = {
      'content-type': PROTOBUF,
      ...(compression === 'gzip' && { 'content-encoding': 'gzip' }),
    };

    const deadline = programMillis() + timeoutMillis;
    let failure: MetricsError | undefined;

    for (let backoff = 0; ; backoff = 2 * backoff || FIRST_BACKOFF_MILLIS) {
      const now = programMillis();
      const wait = Math.max(
        this.#heldUntil - now,
        backoff * (1 + JITTER * (2 * Math.random() - 1)),
      );
      if (now + wait >= deadline && wait > 0) throw failure ?? this.#heldOff(wait);
      if (wait > 0) await new Promise<void>((go) => afterProgramTime(wait, go, { ref: true }));

      let answer: HttpAnswer;
      try {
        const timeout = Math.ceil(deadline - now - wait);
        answer = await this.#endpoint.send({ method: 'POST', headers, body, timeout });
      } catch (error) {
        failure = error as MetricsError;
        continue;
      }
      if (isSuccess(answer)) return this.#rejectionIn(answer);

      failure = this.#refusalIn(answer);
      if (!RETRYABLE_STATUSES.includes(answer.status)) throw failure;
      this.#heldUntil = programMillis() + retryAfterMillis(answer);
    }
  }

  #heldOff(millis: number): MetricsError {
    const seconds = Math.ceil(millis / MILLIS_PER_SECOND);
    return new MetricsError(
      'SHARDMETER_IO',
      `Could not send to ${this.#endpoint.describe()}: it asked for a pause, of which ${seconds} s are left`,
    );
  }

  #refusalIn(answer: HttpAnswer): MetricsError {
    const body = bodyOf(answer);
    const said = isProtobuf(answer) ? statusMessageIn(body) : body.toString();
    return this.#endpoint.refusal(answer, this.#quote(said));
  }

  #rejectionIn(answer: HttpAnswer): MetricsError | undefined {
    if (!isProtobuf(answer)) return undefined;

    const { rejected, message } = partialSuccessIn(bodyOf(answer));
    const receiver = this.#endpoint.describe();
    const said = message && `: ${this.#quote(message)}`;

    if (rejected > 0) {
      return new MetricsError(
        'SHARDMETER_IO',
        `${rejected} points were refused by ${receiver}${said}`,
      );
    }
    if (said) warnOnce(this, 'SHARDMETER_RECEIVER_WARNING', `A warning from ${receiver}${said}`);
    return undefined;
  }

  /** A receiver may repeat the credentials that it refuses, with or without a scheme before them. */
  #quote(said: string): string {
    const secrets = Object.values(this.#settings.headers)
      .flatMap((value) => [value.trim(), value.trim().split(' ').at(-1)!])
      .filter((secret) => secret.length >= SHORTEST_SECRET)
      .sort((a, b) => b.length - a.length);

    const concealed = secrets.reduce((text, secret) => text.replaceAll(secret, '***'), said);
    return concealed.slice(0, QUOTED_CHARACTERS).replace(/\p{Cc}+/gu, ' ');
  }
}
