import {
  readThreadStates,
  stateText,
  threadLabel,
  type ThreadState,
} from '../../health/thread-states.js';
import { type Answer, answer, JSON_TYPE, TEXT_TYPE } from '../answer.js';
import { negotiate } from '../negotiation.js';
import type { Question } from '../question.js';

const TYPES = { text: TEXT_TYPE, json: JSON_TYPE };

/** Requests that come during a reading share it, so that each does not interrupt every thread. */
let reading: Promise<ThreadState[]> | undefined;

function oneLine(text: string): string {
  return text.replace(/\p{Cc}/gu, ' ');
}

function describe({ threadId, name, state, stalledMillis, stack }: ThreadState): string {
  const stall = stalledMillis ? `, event loop stalled for ${stalledMillis} ms` : '';
  const heading = `${threadLabel(threadId, name)}: ${stateText(state)}${stall}`;
  const lines = [heading, ...stack.map((frame) => `    at ${frame}`)];
  return `${lines.map(oneLine).join('\n')}\n`;
}

export async function serveThreads({ parameters, accept }: Question): Promise<Answer> {
  const format = parameters.choice('format', ['text', 'json']) ?? negotiate(accept, TYPES);
  const indent = parameters.flag('pretty') ? 2 : 0;

  const threads = await (reading ??= readThreadStates().finally(() => (reading = undefined)));
  const body =
    format === 'json'
      ? JSON.stringify({ threads }, null, indent)
      : threads.map(describe).join('\n');
  return answer(TYPES[format], body);
}
