import type { Check, Health } from '../wire.js';
import { byId, element, type ItemView, KeyedList, setBadge, setText } from './dom.js';
import type { Figure } from './figures.js';
import { ageText, clockTime, milliseconds } from './format.js';
import { Poller } from './poller.js';
import { describeFailure, requestData } from './requests.js';

/** Most of these requests get the run that the server has kept. */
const PERIOD_MILLIS = 5000;

/** The checks have timeouts of their own, which may be long. */
const PATIENCE_MILLIS = 120_000;

/** The server keeps a run for 15 seconds, so one that is older than this is overdue. */
const OVERDUE_MILLIS = 25_000;

function checkItem({ name }: Check): ItemView<Check> {
  const [state, time] = [element('span', 'badge'), element('span', 'note')];
  const message = element('p', 'note');
  const heading = element('div', 'line', setText(element('span', 'key'), name), time, state);

  return {
    root: element('li', '', heading, message),
    update(check) {
      setBadge(state, check.healthy ? 'Healthy' : 'Failing', check.healthy ? 'good' : 'bad');
      setText(time, check.durationMillis < 1 ? '' : milliseconds(check.durationMillis));
      setText(message, check.message ?? '');
    },
  };
}

/** Good news that may be out of date loses its colour. */
function summaryOf(checks: readonly Check[], age: string, isDoubtful: boolean): Figure {
  const failing = checks.filter(({ healthy }) => !healthy).length;
  if (checks.length === 0) return ['Health', 'No checks'];
  if (failing > 0) return ['Health', `${failing} of ${checks.length} failing`, 'bad', age];
  return isDoubtful ? ['Health', 'Was healthy', 'warn', age] : ['Health', 'Healthy', 'good', age];
}

/** Has a poller of its own, so that a slow check does not hold up the charts. */
export class HealthPanel {
  readonly poller = new Poller<Health>({
    patienceMillis: PATIENCE_MILLIS,
    read: (signal) => {
      const query = { data: 'health', fresh: String(this.#wantsFresh) };
      this.#wantsFresh = false;
      return requestData(query, signal);
    },
    onAnswer: (health) => {
      this.#show(health);
      return PERIOD_MILLIS;
    },
    onFailure: (error) => {
      this.#last = 'failed';
      this.#isRunning = false;
      setText(byId('health-note'), describeFailure(error));
      this.#onChange();
    },
  });

  readonly #list = new KeyedList(byId('checks'), ({ name }) => name, checkItem);
  readonly #onChange: () => void;
  /** `endedAt` is by the browser's clock, which may differ from the server's. */
  #last: (Health & { readonly endedAt: number }) | 'failed' | undefined;
  #wantsFresh = false;
  #isRunning = false;

  constructor(onChange: () => void) {
    this.#onChange = onChange;
    byId('run-checks').addEventListener('click', () => {
      this.#wantsFresh = this.#isRunning = true;
      setText(byId('health-note'), 'Running…');
      this.poller.refresh();
    });
  }

  /** Brings the age of the last run up to date, and gives the tile that sums it up. */
  render(isServerInTrouble: boolean): Figure | undefined {
    const last = this.#last;
    if (typeof last !== 'object') return last && ['Health', 'Unknown', 'warn'];

    const ageMillis = Date.now() - last.endedAt;
    const age = `${ageText(ageMillis)} ago`;
    if (!this.#isRunning) setText(byId('health-note'), `Run at ${clockTime(last.time)}, ${age}`);
    return summaryOf(last.checks, age, isServerInTrouble || ageMillis > OVERDUE_MILLIS);
  }

  #show(health: Health): void {
    const { checks, ageMillis } = health;
    this.#last = { ...health, endedAt: Date.now() - ageMillis };
    this.#isRunning = false;

    this.#list.show(checks.toSorted((a, b) => Number(a.healthy) - Number(b.healthy)));
    byId('no-checks').hidden = checks.length > 0;
    this.#onChange();
  }
}
