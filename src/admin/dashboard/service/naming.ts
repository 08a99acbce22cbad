// Which series time a service's requests and its calls to others, and what their tags say, under
// the names that we and the common libraries of Node, Java, Go and Python give them.

import type { SeriesList } from '../../../catalog/series/series-list.js';
import { decodeTags, type TagPairs } from '../../../names/tags.js';

/** The requests that a service answers, or the calls that it makes. */
export type Side = 'routes' | 'dependencies';

export interface Naming {
  readonly side: Side;
  readonly protocol: 'http' | 'rpc';
  /** Families of one side and protocol that differ in this would count each request twice. */
  readonly stem: string;
  /** Of the family's bounds and sketches. */
  readonly secondsInUnit: number;
}

export interface Labels {
  /** Of the row that the series adds to, such as `GET /users/:id` or `api.example:8080`. */
  readonly name: string;
  /** Empty if no tag tells it. */
  readonly status: string;
  readonly isError: boolean;
  readonly tagKey: string;
}

/** How a key may end, with underscores for dots and without its unit. */
const STEMS: readonly (readonly [Side, Naming['protocol'], RegExp])[] = [
  [
    'routes',
    'http',
    /(?:^|_)(http_server_(?:requests|(?:request_)?duration)|(?:http|starlette|gin|echo)_request_duration|http_requests_latency_seconds_by_view_method)$/,
  ],
  ['routes', 'rpc', /(?:^|_)(rpc_server_calls)$/],
  ['dependencies', 'http', /(?:^|_)(http_client_(?:requests|(?:request_)?duration))$/],
  ['dependencies', 'rpc', /(?:^|_)(rpc_client_calls)$/],
];

/** Tags are compared in lower case and without their dots and underscores. */
const METHOD_TAGS = ['method', 'httprequestmethod', 'httpmethod', 'requestmethod', 'verb'];
const ROUTE_TAGS = [
  ...['route', 'httproute', 'path', 'uri', 'handler', 'endpoint'],
  ...['urlrule', 'view', 'pattern', 'url'],
];
const HOST_TAGS = ['host', 'serveraddress', 'clientname', 'netpeername', 'url'];
const PORT_TAGS = ['serverport'];
const SERVICE_TAGS = ['service'];
const ERROR_TAGS = ['errortype'];
const STATUS_TAGS = [
  ...['status', 'statuscode', 'httpresponsestatuscode', 'code', 'httpstatuscode', 'httpstatus'],
  ...['httpcode', 'responsecode', 'responsestatus', 'responsestatuscode', 'statusclass'],
  ...ERROR_TAGS,
];

const HTTP_CODE = /^[1-5](\d\d|xx)$/i;

/** A client that left is no fault of the service's, so `aborted` is not among these. */
const SERVER_FAILURE = /^5|timeout|error|fail/i;

/** Any other code is the client's doing, as a 4xx is in HTTP. */
const RPC_SERVER_FAILURES = [
  ...['UNKNOWN', 'DEADLINE_EXCEEDED', 'UNIMPLEMENTED'],
  ...['INTERNAL', 'UNAVAILABLE', 'DATA_LOSS'],
];

const UNMATCHED = '(unmatched)';

/** A histogram counts only if its key or its unit says that it holds times. */
export function namingOf({ key, definition: { kind, unit } }: SeriesList): Naming | undefined {
  if (kind !== 'timer' && kind !== 'histogram') return undefined;

  const spelled = key.replaceAll('.', '_');
  const isMillis = kind !== 'timer' && (unit === 'ms' || spelled.endsWith('_milliseconds'));
  const isSeconds =
    kind === 'timer' || unit === 's' || unit === 'seconds' || /_seconds/.test(spelled);
  if (!isMillis && !isSeconds) return undefined;

  const bare = spelled.replace(/_(milli)?seconds$/, '');
  for (const [side, protocol, pattern] of STEMS) {
    const stem = pattern.exec(bare)?.[1];
    if (stem) return { side, protocol, stem, secondsInUnit: isMillis ? 1e-3 : 1 };
  }
  return undefined;
}

/** Gives the values that are not empty, of the tags that a series has among some. */
type Lookup = (names: readonly string[]) => string[];

function statusOf(valuesOf: Lookup): string {
  const values = valuesOf(STATUS_TAGS);
  return values.find((value) => HTTP_CODE.test(value)) ?? values[0] ?? '';
}

function routeLabels(valuesOf: Lookup, isRouted: boolean): Omit<Labels, 'tagKey'> {
  const [route = isRouted ? UNMATCHED : '(any route)'] = valuesOf(ROUTE_TAGS);
  const [method = ''] = valuesOf(METHOD_TAGS);
  const status = statusOf(valuesOf);
  return { name: `${method} ${route}`.trim(), status, isError: SERVER_FAILURE.test(status) };
}

function hostLabels(valuesOf: Lookup): Omit<Labels, 'tagKey'> {
  const [host = '(any host)'] = valuesOf(HOST_TAGS);
  const [port] = valuesOf(PORT_TAGS).filter((one) => one !== '80' && one !== '443');

  // OpenTelemetry keeps the code of a response that broke off, and names the error beside it.
  const [status = statusOf(valuesOf)] = valuesOf(ERROR_TAGS);
  const isError = status !== '' && !(HTTP_CODE.test(status) && !status.startsWith('5'));
  return { name: port ? `${host}:${port}` : host, status, isError };
}

function rpcLabels(valuesOf: Lookup, side: Side): Omit<Labels, 'tagKey'> {
  const [service = UNMATCHED] = valuesOf(SERVICE_TAGS);
  const [method = UNMATCHED] = valuesOf(METHOD_TAGS);
  const [status = ''] = valuesOf(STATUS_TAGS);

  return {
    name: `gRPC ${service === UNMATCHED ? service : `${service}/${method}`}`,
    status,
    isError: side === 'routes' ? RPC_SERVER_FAILURES.includes(status) : status !== 'OK',
  };
}

/** Which of a series' tags have any of some names. It depends only on the names of its tags. */
class TagPlaces {
  readonly #names: readonly string[];
  readonly #plainNames: readonly string[];
  readonly #places = new Map<readonly string[], number[]>();

  constructor(tags: TagPairs) {
    this.#names = tags.map(([name]) => name);
    this.#plainNames = this.#names.map((name) => name.toLowerCase().replace(/[._]/g, ''));
  }

  fits(tags: TagPairs): boolean {
    return (
      tags.length === this.#names.length && tags.every((tag, at) => tag[0] === this.#names[at])
    );
  }

  of(names: readonly string[]): number[] {
    if (!this.#places.has(names)) {
      const places = names.map((name) => this.#plainNames.indexOf(name));
      this.#places.set(
        names,
        places.filter((place) => place >= 0),
      );
    }
    return this.#places.get(names)!;
  }
}

/** Gives a function from a tag key to its labels, for the series of one family in turn. */
export function labelReader({ side, protocol, stem }: Naming): (tagKey: string) => Labels {
  let places = new TagPlaces([]);

  function labelsOf(valuesOf: Lookup): Omit<Labels, 'tagKey'> {
    if (protocol === 'rpc') return rpcLabels(valuesOf, side);
    if (side === 'dependencies') return hostLabels(valuesOf);

    // OpenTelemetry leaves the route out where none matched. Others do so where they know no routes.
    return routeLabels(
      valuesOf,
      stem.startsWith('http_server') || places.of(ROUTE_TAGS).length > 0,
    );
  }

  return (tagKey) => {
    const tags = decodeTags(tagKey);
    if (!places.fits(tags)) places = new TagPlaces(tags);

    const { name, status, isError } = labelsOf((names) =>
      places
        .of(names)
        .map((place) => tags[place]![1])
        .filter(Boolean),
    );
    return { name, status, isError, tagKey };
  };
}
