import { callTreeOf, type ProfileKind, RAW_FORMATS } from '../../profile/call-tree.js';
import type { Overview, Thread } from '../wire.js';
import { byId, element, type ItemView, KeyedList, setText } from './dom.js';
import { FlameGraph } from './flame/flame-graph.js';
import { clockTime } from './format.js';
import { describeFailure, request, routeUrl, TokenError } from './requests.js';
import { token } from './token.js';

type Choice = Pick<Thread, 'threadId' | 'label'>;

const MAIN: Choice = { threadId: 0, label: 'main' };
const KIND_NAMES = { cpu: 'CPU time', heap: 'Allocations' };

const PROGRESS_MILLIS = 100;

/** Beyond the profile's own length. */
const PATIENCE_MILLIS = 45_000;

function threadOption({ threadId }: Choice): ItemView<Choice> {
  const root = element('option');
  root.value = `${threadId}`;
  return { root, update: ({ label }) => setText(root, label) };
}

/** Takes a profile when a person asks, and shows it as a flame graph. */
export class ProfilePanel {
  readonly #thread = byId<HTMLSelectElement>('profile-thread');
  readonly #threads = new KeyedList(this.#thread, ({ threadId }) => threadId, threadOption);
  readonly #graph = new FlameGraph(byId('profile-graph'));
  #isTaking = false;
  #isAnotherTaking = false;
  /** What became of the last profile. */
  #outcome = '';

  constructor() {
    this.#threads.show([MAIN]);
    byId('profile-form').addEventListener('submit', (event) => {
      event.preventDefault();
      if (!this.#isTaking && !this.#isAnotherTaking) void this.#take();
    });
  }

  show({ threads, profiledThread }: Overview): void {
    this.#threads.show(threads.length > 0 ? threads : [MAIN]);
    this.#isAnotherTaking = !this.#isTaking && profiledThread !== undefined;
    this.#showState();
  }

  #showState(): void {
    byId('take-profile').ariaDisabled = `${this.#isTaking || this.#isAnotherTaking}`;
    byId('profile-progress').hidden = !this.#isTaking;

    const other = this.#isAnotherTaking ? 'Another profile is being taken' : this.#outcome;
    setText(byId('profile-note'), this.#isTaking ? 'Profiling…' : other);
  }

  async #take(): Promise<void> {
    const kind = byId<HTMLSelectElement>('profile-kind').value as ProfileKind;
    const seconds = byId<HTMLSelectElement>('profile-seconds').value;
    const subject = `${KIND_NAMES[kind]} of ${this.#thread.selectedOptions[0]!.text}`;
    const millis = Number(seconds) * 1000;

    const url = routeUrl('pprof')!;
    const query = { format: RAW_FORMATS[kind], seconds, thread: this.#thread.value };
    url.search = new URLSearchParams(query).toString();

    const progress = byId<HTMLProgressElement>('profile-progress');
    const started = performance.now();
    const advance = (): number => (progress.value = (performance.now() - started) / millis);
    const timer = setInterval(advance, PROGRESS_MILLIS);
    advance();
    this.#isTaking = true;
    this.#showState();

    try {
      const signal = AbortSignal.timeout(millis + PATIENCE_MILLIS);
      const tree = callTreeOf(kind, await (await request(url, { signal })).json());
      byId('profile-graph').hidden = false;
      this.#graph.show(kind, tree);
      this.#outcome = `${subject}, over the ${seconds} s to ${clockTime(Date.now())}`;
    } catch (error) {
      this.#outcome = describeFailure(error);
      if (error instanceof TokenError) token.askBefore(byId('take-profile'));
    }

    clearInterval(timer);
    this.#isTaking = false;
    this.#showState();
  }
}
