import { fileURLToPath } from 'node:url';
import { checkFunction, checkOptions } from '../base/checks.js';
import { invalidOption } from '../base/errors.js';
import type { ClusterView } from '../cluster/view.js';
import type { HealthCheckRegistry } from '../health/registry.js';
import type { MetricRegistry } from '../registry/registry.js';
import { loadFile } from './files/load.js';
import { METRIC_SET_TYPES, type MetricSetType } from './metric-set-types.js';
import { Origin } from './origin.js';
import { customTypes } from './part-types.js';
import { type Config, readPlan } from './plan.js';
import { type Reporter, type ReporterType, reporterTypes } from './reporter-types.js';
import { Setting } from './setting.js';
import { Startup } from './start.js';

export interface ConfigureOptions {
  /** Where `${NAME}` is looked up. `process.env` by default. */
  readonly env?: Readonly<Record<string, string | undefined>>;
  /** Types of your own, by name. One with the name of a built-in type takes its place. */
  readonly reporterTypes?: Readonly<Record<string, ReporterType>>;
  readonly metricSetTypes?: Readonly<Record<string, MetricSetType>>;
  /** For reporters of the type `logger`. `console` by default. */
  readonly logger?: object;
  /** For every reporter. */
  readonly onError?: (error: Error) => unknown;
  /** For the admin server and for inspection. */
  readonly healthChecks?: HealthCheckRegistry;
}

/** What a config started. */
export interface Configured extends AsyncDisposable {
  /** Those that it declares, and `metrics` as `'default'`. They outlast `stop()`. */
  readonly registries: ReadonlyMap<string, MetricRegistry>;
  /** In the order of the config. */
  readonly reporters: readonly Reporter[];
  readonly admin: { readonly url: string } | undefined;
  readonly cluster: ClusterView | undefined;
  /** With the path of its socket. */
  readonly inspection: { readonly path: string } | undefined;
  /** Stops it all, after a last report from each reporter. A second call waits for the first. */
  stop(): Promise<void>;
}

const OPTIONS = ['env', 'reporterTypes', 'metricSetTypes', 'logger', 'onError', 'healthChecks'];

async function load(config: unknown): Promise<[name: string, tree: unknown]> {
  const file =
    config instanceof URL && config.protocol === 'file:' ? fileURLToPath(config) : config;
  if (typeof file === 'string' && file !== '') return [file, await loadFile(file)];

  if (Object.prototype.toString.call(config) === '[object Object]') return ['config', config];
  throw invalidOption('A config', 'an object, or the path or file: URL of a file', config);
}

/**
 * Starts the registries, metric sets, reporters, admin server, cluster view and inspection that an
 * object or a JSON, YAML or .properties file declares. If any of it is wrong or fails to start,
 * nothing is left running.
 *
 * @example
 * const running = await configure('metrics.yaml');
 * process.once('SIGTERM', () => running.stop());
 */
export async function configure(
  config: string | URL | Config,
  options: ConfigureOptions = {},
): Promise<Configured> {
  const { env = process.env, logger, onError } = checkOptions('configure', options, OPTIONS);
  if (typeof env !== 'object' || env === null) throw invalidOption('env', 'an object', typeof env);
  if (onError !== undefined) checkFunction('onError', onError);

  const vocabulary = {
    reporters: { ...reporterTypes(logger), ...customTypes('reporterTypes', options.reporterTypes) },
    metricSets: { ...METRIC_SET_TYPES, ...customTypes('metricSetTypes', options.metricSetTypes) },
  };

  const [name, tree] = await load(config);
  const origin = new Origin(name, env);
  const startup = new Startup(origin, options);
  await startup.start(readPlan(new Setting(origin, tree), vocabulary));

  let stopped: Promise<Error[]> | undefined;
  const stop = async (): Promise<void> => {
    const [error] = await (stopped ??= startup.stop());
    if (error) throw error;
  };

  const { registries, reporters, admin, cluster, inspection } = startup;
  return {
    registries,
    reporters,
    admin: admin && { url: admin.url },
    cluster,
    inspection: inspection && { path: inspection.path },
    stop,
    [Symbol.asyncDispose]: stop,
  };
}
