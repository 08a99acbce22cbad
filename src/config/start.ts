// Starting what a plan asks for, such that all of it can be stopped, from any point on.

import cluster from 'node:cluster';
import { type AdminServer, startAdminServer } from '../admin/server.js';
import { hasMethods } from '../base/checks.js';
import { invalidOption } from '../base/errors.js';
import { joinCluster } from '../cluster/join.js';
import type { ClusterView } from '../cluster/view.js';
import type { HealthCheckRegistry } from '../health/registry.js';
import { type Inspection, startInspection } from '../inspect/start.js';
import { setDefaultRegistry } from '../instrument/decorators/default-registry.js';
import { type MetricRegistry, metrics } from '../registry/registry.js';
import { SharedMetricRegistries } from '../registry/shared-registries.js';
import type { Snapshotter } from '../snapshot/snapshot.js';
import { groupReporter, type PlannedCluster } from './cluster.js';
import type { Origin } from './origin.js';
import { filterOf } from './patterns.js';
import { DEFAULT_REGISTRY, type Part, type Plan } from './plan.js';
import { configureRegistry } from './registries.js';
import type { Reporter } from './reporter-types.js';

/** What a config cannot say. */
interface Surroundings {
  readonly onError?: (error: Error) => unknown;
  readonly healthChecks?: HealthCheckRegistry;
}

interface Running {
  readonly path: string;
  stop(): unknown;
}

const DEFAULT_PERIOD_MILLIS = 60_000;

export class Startup {
  readonly registries = new Map([[DEFAULT_REGISTRY, metrics]]);
  readonly reporters: Reporter[] = [];
  admin: AdminServer | undefined;
  inspection: Inspection | undefined;
  cluster: ClusterView | undefined;

  readonly #origin: Origin;
  readonly #surroundings: Surroundings;
  readonly #newRegistries: string[] = [];
  readonly #reporting: Running[] = [];
  readonly #others: Running[] = [];
  #clustered: string | undefined;
  #isGroup = false;

  constructor(origin: Origin, surroundings: Surroundings) {
    this.#origin = origin;
    this.#surroundings = surroundings;
  }

  async start(plan: Plan): Promise<void> {
    try {
      await this.#start(plan);
    } catch (error) {
      await this.stop();
      // Left in place, they would contradict the config once it is mended.
      for (const name of this.#newRegistries) SharedMetricRegistries.remove(name);
      throw error;
    }
  }

  /** Gives the errors of the parts that did not stop well. Each part is stopped regardless. */
  async stop(): Promise<Error[]> {
    const errors: Error[] = [];
    const stop = (part: Running): Promise<unknown> =>
      this.#attempt(part.path, () => part.stop(), 'stop').catch((error: Error) =>
        errors.push(error),
      );

    // The last reports go first, while the sets still have their metrics.
    await Promise.all(this.#reporting.map(stop));
    for (const part of this.#others.toReversed()) await stop(part);
    return errors;
  }

  /** Reporters start last, so that a config which fails sends no report. */
  async #start(plan: Plan): Promise<void> {
    const { registries, metricSets, admin, inspect } = plan;
    for (const { path, name, options } of registries) {
      const isNew = !SharedMetricRegistries.names().includes(name);
      const obtain = (): MetricRegistry => configureRegistry(name, options);
      this.registries.set(name, await this.#attempt(path, obtain));
      if (isNew) this.#newRegistries.push(name);
    }

    for (const { path, type, registry, options } of metricSets) {
      const set = await this.#attempt(path, () => type.create(this.#registry(registry), options));
      if (set && hasMethods(set, 'stop')) this.#others.push({ path, stop: () => set.stop() });
    }

    if (plan.cluster) await this.#join(plan.cluster);

    const reporters = plan.reporters.filter(({ registry }) => this.#speaksFor(registry));
    for (const part of reporters) {
      const reporter = await this.#attempt(part.path, () => this.#createReporter(part));
      this.reporters.push(reporter);
      this.#reporting.push({ path: part.path, stop: () => reporter.stop() });
    }

    const { healthChecks } = this.#surroundings;
    if (admin && this.#speaksFor(admin.registry)) {
      const options = { ...admin.options, registry: this.#source(admin.registry), healthChecks };
      const server = await this.#attempt(admin.path, () => startAdminServer(options));
      this.admin = server;
      this.#others.push({ path: admin.path, stop: () => server.close() });
    }

    if (inspect) {
      const { path, registry } = inspect;
      const options = { ...inspect.options, registry: this.#registry(registry), healthChecks };
      const inspection = await this.#attempt(path, () => startInspection(options));
      this.inspection = inspection;
      this.#others.push({ path, stop: () => inspection.close() });
    }

    for (const [index, { path, options }] of reporters.entries()) {
      const { period = DEFAULT_PERIOD_MILLIS } = options as { period?: number };
      await this.#attempt(path, () => this.reporters[index]!.start(period));
    }

    // After all that can fail, since it moves gauges and outlasts `stop()`.
    if (plan.decorators) {
      const { path, registry } = plan.decorators;
      await this.#attempt(path, () => setDefaultRegistry(this.#registry(registry)));
    }
  }

  async #join({ path, registry = DEFAULT_REGISTRY, options }: PlannedCluster): Promise<void> {
    const join = (): ClusterView => joinCluster({ ...options, registry: this.#registry(registry) });
    const view = await this.#attempt(path, join);

    this.cluster = view;
    this.#clustered = registry;
    this.#isGroup = options.group !== undefined;
    this.#others.push({ path, stop: () => view.leave() });
  }

  /** Every process has a cluster's totals, so only the primary, if there is one, speaks for it. */
  #speaksFor(name = DEFAULT_REGISTRY): boolean {
    return name !== this.#clustered || this.#isGroup || cluster.isPrimary;
  }

  #source(name = DEFAULT_REGISTRY): Snapshotter {
    return name === this.#clustered ? this.cluster! : this.#registry(name);
  }

  async #createReporter({
    type,
    registry,
    options,
  }: Part<Reporter, Snapshotter>): Promise<Reporter> {
    const { include, exclude, ...rest } = options;
    delete rest.period;

    const filter = filterOf(include as string[] | undefined, exclude as string[] | undefined);
    const { onError } = this.#surroundings;
    const create = async (source: Snapshotter): Promise<Reporter> => {
      const reporter = await type.create(source, { ...rest, filter, onError });
      if (hasMethods(reporter, 'start', 'report', 'stop')) return reporter;
      throw invalidOption('What create() returns', 'a reporter', reporter);
    };

    return this.#isGroup && registry === this.#clustered
      ? groupReporter(this.cluster!, this.#registry(registry), create)
      : create(this.#source(registry));
  }

  #registry(name = DEFAULT_REGISTRY): MetricRegistry {
    return this.registries.get(name)!;
  }

  async #attempt<T>(path: string, act: () => T | Promise<T>, verb = 'start'): Promise<T> {
    try {
      return await act();
    } catch (thrown) {
      throw this.#origin.failure(path, `could not ${verb}`, thrown);
    }
  }
}
