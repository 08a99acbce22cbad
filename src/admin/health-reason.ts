import { valueText } from '../formats/reports/readable.js';
import type { ErrorJson, ResultJson } from '../health/result.js';

const FIXED_KEYS = ['healthy', 'message', 'error', 'duration', 'timestamp'];

const LONGEST_REASON = 2000;

/** A result's message on one line. One that fails adds its error's causes, and then its details. */
export function reasonOf(result: Partial<ResultJson>): string | undefined {
  const messages = result.message === undefined ? [] : [valueText(result.message)];
  if (result.healthy) return messages[0];

  for (let error: ErrorJson | undefined = result.error; error; error = error.cause) {
    // A wrapper often repeats the message of its cause.
    const message = valueText(error.message ?? error);
    if (!messages.at(-1)?.includes(message)) messages.push(message);
  }

  const details = Object.entries(result)
    .filter(([key]) => !FIXED_KEYS.includes(key))
    .map(([key, value]) => `${key}=${valueText(value)}`)
    .join(', ');

  const chain = messages.join(': ');
  const reason = chain && details ? `${chain} (${details})` : chain || details;
  return reason.length > LONGEST_REASON
    ? `${reason.slice(0, LONGEST_REASON)}…`
    : reason || undefined;
}
