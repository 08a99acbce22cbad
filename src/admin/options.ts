import {
  checkBoolean,
  checkChoice,
  checkOptions,
  checkPath,
  checkPattern,
  checkText,
  hasMethods,
} from '../base/checks.js';
import { invalidOption, MetricsError, quote } from '../base/errors.js';
import { Units } from '../formats/attributes.js';
import { checkMaxBuckets, checkScale } from '../formats/exponential-buckets.js';
import type { JsonOptions } from '../formats/json.js';
import type { PrometheusOptions } from '../formats/prometheus/render.js';
import { checkHealthChecks, type HealthCheckRegistry } from '../health/registry.js';
import { SharedHealthCheckRegistries } from '../health/shared-registries.js';
import { metrics } from '../registry/registry.js';
import type { Snapshotter } from '../snapshot/snapshot.js';
import { PAGE } from './dashboard/bundled-page.js';
import { checkToken } from './token.js';

/** Where each route is. `false` turns one off. */
export interface AdminPaths {
  readonly metrics?: string | false;
  readonly healthcheck?: string | false;
  readonly ping?: string | false;
  readonly threads?: string | false;
  readonly stalls?: string | false;
  readonly pprof?: string | false;
}

const GUARDS = ['inspection', 'all'] as const;

type Guard = (typeof GUARDS)[number];
type JsonSettings = Omit<JsonOptions, 'pretty'>;
type PrometheusSettings = Omit<PrometheusOptions, 'format'>;

export interface AdminOptions extends JsonSettings, PrometheusSettings {
  /** The default registry if there is none. */
  readonly registry?: Snapshotter;
  /** `SharedHealthCheckRegistries.getDefault()` if there is none. */
  readonly healthChecks?: HealthCheckRegistry;
  /** With `false` the root path is not served, nor the page's data. */
  readonly dashboard?: boolean;
  /** The dashboard's title. */
  readonly serviceName?: string;
  readonly paths?: AdminPaths;
  /** Guards `/threads`, `/stalls` and `/pprof`. Without it they answer only on loopback. */
  readonly token?: string;
  /** With `'all'`, every route but `/ping` needs the `token`. `'inspection'` by default. */
  readonly guard?: Guard;
  /** Names besides loopback's own that a request on loopback may have as its `Host`. */
  readonly allowedHosts?: readonly string[];
  /** The origin whose pages may read `/metrics`, or `'*'`. */
  readonly corsOrigin?: string;
}

export interface AdminHandlerOptions extends AdminOptions {
  /** What the paths are under, such as `'/admin'`. Express strips its own prefix and needs none. */
  readonly basePath?: string;
}

export interface AdminServerOptions extends AdminHandlerOptions {
  /** 8081 by default. 0 takes any free one. */
  readonly port?: number;
  /** `'127.0.0.1'` by default. */
  readonly host?: string;
  /** Serves from a worker of its own, which answers while this thread is stuck. */
  readonly thread?: boolean;
}

export type RouteName = keyof AdminPaths;

/** The options, checked, in a form that can travel to another thread. */
export interface Settings {
  readonly dashboard: boolean;
  readonly serviceName: string;
  readonly basePath: string;
  /** Of the routes that are on. */
  readonly paths: ReadonlyMap<RouteName, string>;
  readonly token: string | undefined;
  readonly guard: Guard;
  readonly allowedHosts: readonly string[];
  readonly corsOrigin: string | undefined;
  readonly json: JsonSettings;
  readonly prometheus: PrometheusSettings;
  /** It travels with the settings so that the thread's program need not hold a second copy. */
  readonly page: typeof PAGE;
}

export interface CheckedOptions {
  readonly registry: Snapshotter;
  readonly healthChecks: HealthCheckRegistry;
  readonly settings: Settings;
}

const OPTIONS: readonly (keyof AdminOptions)[] = [
  'registry',
  'healthChecks',
  'serviceName',
  'paths',
  'token',
  'guard',
  'allowedHosts',
  'corsOrigin',
  'rateUnit',
  'durationUnit',
  'showSamples',
  'nativeHistograms',
  'scale',
  'maxBuckets',
  'dashboard',
];

const ROUTE_NAMES: readonly RouteName[] = [
  'metrics',
  'healthcheck',
  'ping',
  'threads',
  'pprof',
  'stalls',
];

const LONGEST_TEXT = 256;

const HOST_NAME = /^([\w.-]+|\[[\da-f:.]+\])$/i;
const ORIGIN = /^(\*|[a-z][a-z\d+.-]*:\/\/[\w.:[\]-]+)$/i;

function checkPaths(given: AdminPaths): Map<RouteName, string> {
  checkOptions('paths', given, ROUTE_NAMES);

  const paths = new Map<RouteName, string>();
  for (const name of ROUTE_NAMES) {
    const path = given[name] ?? `/${name}`;
    if (path === false) continue;

    checkPath(`paths.${name}`, path);
    const [rival] = [...paths].find(([, other]) => other === path) ?? [];
    // A program may have moved another route there, and never have heard of this one.
    if (rival && name === 'stalls' && given.stalls === undefined) continue;
    if (rival) {
      throw new MetricsError(
        'SHARDMETER_INVALID_OPTION',
        `paths.${rival} and paths.${name} are both ${quote(path)}`,
      );
    }
    paths.set(name, path);
  }
  return paths;
}

function checkHosts(hosts: readonly string[]): string[] {
  if (!Array.isArray(hosts)) throw invalidOption('allowedHosts', 'a list of host names', hosts);

  return hosts.map((host: string) =>
    checkPattern('Each of allowedHosts', host, HOST_NAME, 'a host name with no port').toLowerCase(),
  );
}

function checkGuard({ guard = 'inspection', token }: AdminOptions): Guard {
  if (checkChoice('guard', guard, GUARDS) !== 'all' || token !== undefined) return guard;
  throw new MetricsError('SHARDMETER_INVALID_OPTION', "guard: 'all' needs a token");
}

/** A function that is mounted as it is gets a request, or a Fastify app, in place of options. */
function refuseUncalled(owner: string, options: unknown): void {
  if (!hasMethods(options, 'pipe') && !hasMethods(options, 'addHook')) return;
  throw new MetricsError(
    'SHARDMETER_INVALID_OPTION',
    `Mount what ${owner}() returns, not ${owner} itself`,
  );
}

/** `more` names the options that the caller takes besides the common ones. */
export function readOptions(
  owner: string,
  options: AdminHandlerOptions,
  more: readonly (keyof AdminServerOptions)[],
): CheckedOptions {
  refuseUncalled(owner, options);
  checkOptions(owner, options, [...OPTIONS, ...more]);
  const { registry = metrics, healthChecks = SharedHealthCheckRegistries.getDefault() } = options;
  const { serviceName = '', basePath = '', paths = {}, allowedHosts = [] } = options;
  const { token, corsOrigin, rateUnit, showSamples = false, nativeHistograms = true } = options;
  const { maxBuckets, dashboard = true } = options;

  if (!hasMethods(registry, 'snapshot')) throw invalidOption('registry', 'a registry', registry);
  if (corsOrigin !== undefined) {
    checkPattern('corsOrigin', corsOrigin, ORIGIN, "'*' or an origin such as 'https://a.example'");
  }

  return {
    registry,
    healthChecks: checkHealthChecks('healthChecks', healthChecks),
    settings: {
      dashboard: checkBoolean('dashboard', dashboard),
      serviceName: checkText('serviceName', serviceName, LONGEST_TEXT),
      basePath: basePath === '' || basePath === '/' ? '' : checkPath('basePath', basePath),
      paths: checkPaths(paths),
      token: token === undefined ? undefined : checkToken(token),
      guard: checkGuard(options),
      allowedHosts: checkHosts(allowedHosts),
      corsOrigin,
      json: {
        rateUnit,
        durationUnit: new Units(options).durationUnit,
        showSamples: checkBoolean('showSamples', showSamples),
      },
      prometheus: {
        nativeHistograms: checkBoolean('nativeHistograms', nativeHistograms),
        scale: checkScale(options.scale),
        maxBuckets: maxBuckets === undefined ? undefined : checkMaxBuckets(maxBuckets),
      },
      page: PAGE,
    },
  };
}
