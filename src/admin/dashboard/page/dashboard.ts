import type { Overview } from '../wire.js';
import { dependencyPanel } from './dependencies.js';
import { DetailPanel } from './detail.js';
import { byId, setText } from './dom.js';
import { HealthPanel } from './health.js';
import { History } from './history.js';
import { Poller } from './poller.js';
import { poolPanel } from './pools.js';
import { ProfilePanel } from './profile.js';
import { requestData, routeUrl } from './requests.js';
import { SeriesList } from './series-list.js';
import { ServicePanel } from './service.js';
import { StallPanel } from './stalls.js';
import { Status } from './status.js';
import { threadPanel } from './threads.js';
import { queryOf, readView, saveView, type View } from './view.js';
import { VitalsStrip } from './vitals.js';

const PERIOD_MILLIS = 1000;
const LONGEST_PERIOD_MILLIS = 30_000;
const PATIENCE_MILLIS = 10_000;

/** The page rests this many times as long as a reading took, to take only 2% of a thread. */
const REST_FACTOR = 50;

/** How often the ages that the page shows are brought up to date. */
const AGE_MILLIS = 500;

export function showTitle(serviceName: string | undefined): void {
  if (!serviceName) return;
  document.title = `Admin: ${serviceName}`;
  setText(byId('title'), serviceName);
}

/** Carries each reading to the panels, and each change of view to the server. */
export class Dashboard {
  readonly #status = new Status();
  readonly #history = new History();
  readonly #service = new ServicePanel((changes) => this.#change(changes));
  readonly #showDependencies = dependencyPanel((changes) => this.#change(changes));
  readonly #vitals = new VitalsStrip();
  readonly #list = new SeriesList((changes) => this.#change(changes));
  readonly #detail = new DetailPanel();
  readonly #showPools = poolPanel();
  readonly #showThreads = threadPanel();
  readonly #stalls = new StallPanel();
  readonly #profile = new ProfilePanel();
  readonly #health = routeUrl('healthcheck') && new HealthPanel(() => this.#showAges());

  readonly #overview = new Poller<Overview>({
    patienceMillis: PATIENCE_MILLIS,
    read: (signal) => {
      this.#status.asked();
      return requestData({ data: 'overview', ...queryOf(this.#view) }, signal);
    },
    onAnswer: (overview) => {
      this.#show(overview);
      return this.#restAfter(overview);
    },
    onFailure: (error) => {
      this.#interrupt();
      this.#status.failed(error);
    },
  });

  #view = readView();
  #paused = false;
  #lastCostMillis = 0;
  #isMainBlocked = false;
  /**
   * Which gives way if the next reading has the selected series on another page. An address leads to
   * its series, and a new search or page leads to one of its own rows.
   */
  #givesWay: 'page' | 'selection' | undefined = 'page';

  start(): void {
    byId('pause').addEventListener('click', () => {
      this.#paused = !this.#paused;
      this.#pollIfWatched();
    });
    document.addEventListener('visibilitychange', () => this.#pollIfWatched());
    addEventListener('hashchange', () => {
      this.#change(readView());
      this.#givesWay = 'page';
      this.#list.fillControls(this.#view);
    });

    byId('token-form').addEventListener('submit', (event) => {
      event.preventDefault();
      this.#overview.refresh();
    });
    setInterval(() => this.#showAges(), AGE_MILLIS);

    this.#list.fillControls(this.#view);
    this.#detail.showNothing('');
    this.#pollIfWatched();
  }

  #pollIfWatched(): void {
    const running = !this.#paused && !document.hidden;
    this.#interrupt();
    this.#status.setPaused(this.#paused);
    this.#overview.setRunning(running);
    this.#health?.poller.setRunning(running);
  }

  #showAges(): void {
    this.#status.render();
    this.#vitals.showHealth(this.#health?.render(this.#status.isStale || this.#isMainBlocked));
  }

  #interrupt(): void {
    this.#history.interrupt();
    this.#service.interrupt();
  }

  /** One slow reading may be a garbage collection, so it takes two to slow the page down. */
  #restAfter({ costMillis }: Overview): number {
    const restMillis = Math.min(costMillis, this.#lastCostMillis) * REST_FACTOR;
    this.#lastCostMillis = costMillis;
    return Math.min(Math.max(PERIOD_MILLIS, restMillis), LONGEST_PERIOD_MILLIS);
  }

  #change(changes: Partial<View>): void {
    if (changes.page !== undefined) this.#givesWay = 'selection';
    this.#view = { ...this.#view, ...changes };
    this.#overview.refresh();
    saveView(this.#view);
  }

  #show(overview: Overview): void {
    if (this.#status.isFailing) this.#health?.poller.refresh();
    if (this.#paused) this.#interrupt();
    this.#status.answered(overview);
    this.#isMainBlocked = overview.mainBlockedMillis !== undefined;
    this.#showAges();
    showTitle(overview.serviceName);
    this.#history.record(overview);

    this.#service.show(overview, this.#view);
    this.#showDependencies(overview, this.#view);
    this.#vitals.showOverview(overview);
    this.#list.show(overview, this.#view, this.#history);
    this.#showPools(overview);
    this.#showThreads(overview);
    this.#stalls.show(overview);
    this.#profile.show(overview);

    const { selected } = overview;
    if (selected) this.#detail.show(selected, this.#history.pointsOf(selected.id));
    else if (this.#view.selected === undefined) this.#detail.showNothing('');
    else this.#detail.showNothing('The selected series is no longer registered');

    this.#settleView(overview);
  }

  /** Leaves a page that has ceased to exist, and keeps the detail on a row of the list. */
  #settleView({ rows, matched, pageSize, selectedPage, selected: found }: Overview): void {
    const { page, selected } = this.#view;
    const lastPage = Math.max(0, Math.ceil(matched / pageSize) - 1);
    const givesWay = this.#givesWay;
    this.#givesWay = undefined;

    if (givesWay === 'page' && selectedPage !== undefined && selectedPage !== page) {
      return this.#change({ page: selectedPage });
    }
    if (page > lastPage) return this.#change({ page: lastPage });

    const busiest = this.#history.busiestOf(rows);
    const isAstray = selectedPage !== page && (givesWay === 'selection' || (givesWay && found));
    if (selected === undefined ? busiest : isAstray) {
      this.#change({ selected: (busiest ?? rows[0])?.id });
    }
  }
}
