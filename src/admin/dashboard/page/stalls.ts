import { frameText, type StallGroup, type StallReport } from '../../../instrument/stalls/stall.js';
import type { Overview } from '../wire.js';
import { byId, element, type ItemView, KeyedList, setBadge, setText } from './dom.js';
import { clockTime, milliseconds } from './format.js';
import { describeFailure, RefusedError, request, routeUrl, TokenError } from './requests.js';
import { token } from './token.js';

const PERIOD_MILLIS = 1900;
const PATIENCE_MILLIS = 10_000;

function keyOf(group: StallGroup): string {
  return JSON.stringify([group.function, group.stack.map((frame) => [frame.function, frame.url])]);
}

function groupItem(): ItemView<StallGroup> {
  const [name, badge] = [element('strong'), element('span', 'badge')];
  const [facts, frames] = [element('span', 'note'), element('pre')];
  const summary = element('summary', '', name, badge, facts);

  return {
    root: element('li', '', element('details', '', summary, frames)),
    update(group) {
      const { count, total, longest, ongoing, stack } = group;
      const threads = group.threads.map((id) => (id === 0 ? 'main' : `worker ${id}`)).join(', ');
      const times = count === 1 ? 'once' : `${count} times, ${milliseconds(total)} in all`;

      setText(name, group.function);
      if (ongoing) setBadge(badge, `Still going on, ${milliseconds(longest)}`, 'bad');
      else setBadge(badge, `Longest ${milliseconds(longest)}`, 'warn');
      setText(facts, `In ${threads}: ${times}. Last at ${clockTime(group.lastStartedAt)}`);
      setText(frames, stack.map(frameText).join('\n') || 'It is not known what ran.');
    },
  };
}

/** The recent stalls by stack. They are guarded, and so are not part of the overview. */
export class StallPanel {
  readonly #url = routeUrl('stalls');
  readonly #list = new KeyedList(byId('stall-list'), keyOf, groupItem);
  readonly #button = byId('read-stalls');
  #nextAt = 0;
  #wasRefused = false;

  constructor() {
    byId('stalls-form').addEventListener('submit', (event) => {
      event.preventDefault();
      void this.#read().then((failure) => {
        if (failure instanceof TokenError) token.askBefore(this.#button);
      });
    });
  }

  /** It reads along with the overview, and so rests when the page does. */
  show({ watchesStalls }: Overview): void {
    const isShown = watchesStalls && this.#url !== undefined;
    byId('stalls').hidden = !isShown;

    // Without the token it waits for a person, who may not want to give one.
    const lacksToken = document.body.dataset.guard !== 'none' && token.value === '';
    this.#button.hidden = !lacksToken && !this.#wasRefused;
    if (isShown && this.#button.hidden && performance.now() >= this.#nextAt) void this.#read();
  }

  /** Gives what it failed with, if it did. */
  async #read(): Promise<unknown> {
    let failure: unknown;
    this.#nextAt = Infinity;
    try {
      const response = await request(this.#url!, { signal: AbortSignal.timeout(PATIENCE_MILLIS) });
      const { groups, threshold = 0 } = (await response.json()) as StallReport;
      this.#list.show(groups);

      const note = groups.length > 0 ? 'The last 100 stalls, worst first, of those' : 'None so far';
      setText(byId('stalls-note'), `${note} over ${milliseconds(threshold)}`);
    } catch (error) {
      setText(byId('stalls-note'), describeFailure(error));
      failure = error;
    }

    this.#wasRefused = failure instanceof RefusedError;
    this.#nextAt = performance.now() + PERIOD_MILLIS;
    return failure;
  }
}
