import { BLOCKED_MILLIS, type Overview, type Thread } from '../wire.js';
import { byId, element, type ItemView, KeyedList, setBadge, setText } from './dom.js';
import {
  bytes,
  clockTime,
  cutNote,
  milliseconds,
  nanoseconds,
  orMissing,
  percent,
} from './format.js';
import { describeFailure, request, routeUrl } from './requests.js';

const PATIENCE_MILLIS = 15_000;

/** Busy is a share of the last five seconds, and is refreshed twice a second. */
const BUSY_SPAN_MILLIS = 6000;

/** The profiler's signals make Node count idle time as busy. By thread, when one was last seen. */
const profiledAt = new Map<number, number>();

function threadRow(): ItemView<Thread> {
  const name = element('th');
  name.scope = 'row';
  const state = element('span', 'badge');
  const [busy, delay, heap] = [element('td'), element('td'), element('td')];

  return {
    root: element('tr', '', name, element('td', '', state), busy, delay, heap),
    update({ threadId, label, stalledMillis, utilization, delayP99, heapBytes }) {
      setText(name, label);

      // A worker may block by design, as an idle one of piscina does.
      if (stalledMillis < BLOCKED_MILLIS) setBadge(state, 'Turning', 'good');
      else setBadge(state, `Blocked ${milliseconds(stalledMillis)}`, threadId ? 'warn' : 'bad');

      const sinceProfile = performance.now() - (profiledAt.get(threadId) ?? -Infinity);
      const isRaised = utilization !== undefined && sinceProfile < BUSY_SPAN_MILLIS;
      setText(busy, orMissing(percent, utilization) + (isRaised ? ' (profiled)' : ''));
      busy.title = isRaised ? 'A CPU profile makes this figure read too high' : '';

      setText(delay, orMissing(nanoseconds, delayP99));
      setText(heap, orMissing(bytes, heapBytes));
    },
  };
}

async function readStacks(): Promise<string> {
  const headers = { Accept: 'text/plain' };
  const signal = AbortSignal.timeout(PATIENCE_MILLIS);
  const response = await request(routeUrl('threads')!, { headers, signal });
  return `Read at ${clockTime(Date.now())}\n\n${await response.text()}`;
}

/** Reading stacks interrupts every thread, so only a person starts it. */
function offerStacks(): void {
  const output = byId('stacks');

  byId('stack-form').addEventListener('submit', (event) => {
    event.preventDefault();
    setText(output, 'Reading…').hidden = false;
    void readStacks()
      .catch(describeFailure)
      .then((text) => setText(output, text));
  });
}

export function threadPanel(): (overview: Overview) => void {
  const list = new KeyedList(byId('thread-rows'), ({ threadId }) => threadId, threadRow);
  offerStacks();

  return ({ threads, threadCount, profiledThread }) => {
    if (profiledThread !== undefined) profiledAt.set(profiledThread, performance.now());
    list.show(threads);
    setText(byId('threads-note'), cutNote(threads.length, threadCount));
  };
}
