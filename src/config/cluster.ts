// The config's cluster section, and what a group means for the reporters beside it.

import { describeError, warn } from '../base/errors.js';
import { type Cancel, every } from '../base/time.js';
import type { ClusterView, JoinedCluster } from '../cluster/view.js';
import { OtlpReporter } from '../reporters/otlp-reporter.js';
import { StatsdReporter } from '../reporters/statsd-reporter.js';
import type { Snapshotter } from '../snapshot/snapshot.js';
import type { Reporter } from './reporter-types.js';
import type { Section } from './section.js';
import { duration, listOf, text } from './values.js';

export const CLUSTER_KEYS = {
  group: text,
  period: duration,
  timeout: duration,
  inFlight: listOf(text),
  name: text,
  directory: text,
};

export type PlannedCluster = Section<typeof CLUSTER_KEYS>;

const LEADER_CHECK_MILLIS = 1000;

/** Keeps a reporter on its schedule only while this process leads its group. */
class LeaderReporter implements Reporter {
  readonly #view: JoinedCluster;
  readonly #reporter: Reporter;
  #periodMillis = 0;
  #isReporting = false;
  #cancel: Cancel | undefined;

  constructor(view: JoinedCluster, reporter: Reporter) {
    this.#view = view;
    this.#reporter = reporter;
  }

  start(periodMillis: number): Promise<void> {
    this.#periodMillis = periodMillis;
    this.#cancel ??= every(LEADER_CHECK_MILLIS, () => {
      this.#follow(this.#view.isLeader()).catch((error: unknown) =>
        warn('SHARDMETER_CLUSTER', `A reporter could not be handed over: ${describeError(error)}`),
      );
    });
    return this.#follow(this.#view.isLeader());
  }

  isStarted(): boolean {
    return this.#cancel !== undefined;
  }

  report(): unknown {
    return this.#reporter.report();
  }

  async stop(): Promise<void> {
    if (!this.#cancel) return;
    this.#cancel();
    this.#cancel = undefined;

    // The last process of a group may only just have become its leader, and owes the last report.
    await this.#follow(this.#view.isLeader());
    await this.#follow(false);
  }

  async #follow(isLeader: boolean): Promise<void> {
    if (isLeader === this.#isReporting) return;

    this.#isReporting = isLeader;
    await (isLeader ? this.#reporter.start(this.#periodMillis) : this.#reporter.stop());
  }
}

/**
 * Every process of a group has its totals, so one at a time reports them. StatsD and OTLP's deltas
 * are the exception: a new leader would send the whole total as one change. Each process sends its own.
 */
export async function groupReporter(
  view: ClusterView,
  registry: Snapshotter,
  create: (source: Snapshotter) => Promise<Reporter>,
): Promise<Reporter> {
  const reporter = await create(view);
  const sendsDeltas = reporter instanceof OtlpReporter && reporter.sendsDeltas;
  if (sendsDeltas || reporter instanceof StatsdReporter) return create(registry);
  return new LeaderReporter(view as JoinedCluster, reporter);
}
