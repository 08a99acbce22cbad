// What a route answers, whichever server it is mounted in.

import { describeError, MetricsError } from '../base/errors.js';

export interface Answer {
  readonly status: number;
  readonly headers: Readonly<Record<string, string>>;
  readonly body: Buffer;
}

export const JSON_TYPE = 'application/json; charset=utf-8';
export const TEXT_TYPE = 'text/plain; charset=utf-8';

export function answer(type: string, body: Buffer | string, status = 200): Answer {
  const bytes = typeof body === 'string' ? Buffer.from(body) : body;
  return { status, headers: { 'Content-Type': type }, body: bytes };
}

export function withHeaders(original: Answer, headers: Answer['headers']): Answer {
  return { ...original, headers: { ...original.headers, ...headers } };
}

/** Thrown to answer with a status and one line of text. */
export class Refusal extends Error {
  readonly answer: Answer;

  constructor(status: number, message: string, headers: Answer['headers'] = {}) {
    super(message);
    this.answer = withHeaders(answer(TEXT_TYPE, `${message}\n`, status), headers);
  }
}

export function requireMethod(method = 'GET', methods: readonly string[] = ['GET', 'HEAD']): void {
  if (methods.includes(method)) return;
  throw new Refusal(405, `This route takes ${methods.join(' and ')}`, {
    Allow: methods.join(', '),
  });
}

function answerToError(error: unknown): Answer {
  if (error instanceof Refusal) return error.answer;

  const unavailable = error instanceof MetricsError && error.code === 'SHARDMETER_UNAVAILABLE';
  return answer(TEXT_TYPE, `${describeError(error)}\n`, unavailable ? 503 : 500);
}

/** What a route served, or why it did not, with the headers that every answer has. */
export async function settle(serving: Promise<Answer>): Promise<Answer> {
  return withHeaders(await serving.catch(answerToError), {
    'Cache-Control': 'must-revalidate,no-cache,no-store',
    'X-Content-Type-Options': 'nosniff',
  });
}
