// The choices of the option `names`.

import type { Details } from '../formats/opentelemetry/details.js';
import type { Tags } from '../names/tags.js';
import {
  type Call,
  type Convention,
  OWN_CONVENTION,
  UNMATCHED,
} from '../instrument/http/convention.js';

/** Any other method is `_OTHER` to the semantic conventions. */
const STANDARD_METHODS = new Set([
  'CONNECT',
  'DELETE',
  'GET',
  'HEAD',
  'OPTIONS',
  'PATCH',
  'POST',
  'PUT',
  'QUERY',
  'TRACE',
]);

const methodAttribute = (method: string): string =>
  STANDARD_METHODS.has(method) ? method : '_OTHER';

const schemeAttribute = (isSecure: boolean): string => (isSecure ? 'https' : 'http');

/** The port is given even where it is the scheme's own, and an IPv6 address has no brackets. */
function serverAttributes({ host, url }: Call): Tags {
  const [, address, port] = /^\[?(.*?)\]?(?::(\d+))?$/s.exec(host)!;
  const schemePort = url.startsWith('https:') ? 443 : 80;
  return { 'server.address': address!, 'server.port': port ?? schemePort };
}

const PROM_CLIENT: Convention = {
  ...OWN_CONVENTION,
  key: 'http.request.duration',
  tagsOf: (method, route, status) => ({ method, route: route ?? UNMATCHED, status_code: status }),
};

/** An attribute that does not apply is empty, which to Prometheus is the same as absent. */
const OPENTELEMETRY: Convention = {
  key: 'http.server.request.duration',
  methodTag: 'http.request.method',
  routeTag: 'http.route',
  noRoute: '',
  tagsOf: (method, route, status, isSecure) => ({
    'http.request.method': methodAttribute(method),
    'http.route': route ?? '',
    'http.response.status_code': typeof status === 'number' ? status : '',
    'url.scheme': schemeAttribute(isSecure),
    'error.type': typeof status === 'number' && status < 500 ? '' : status,
  }),
  activeTagsOf: (method, isSecure) => ({
    'http.request.method': methodAttribute(method),
    'url.scheme': schemeAttribute(isSecure),
  }),
  timerExposition: {
    tagTypes: { 'http.response.status_code': ['number'], 'server.port': ['number'] },
    details: { emptyIsAbsent: true } satisfies Details,
  },
  active: {
    unit: '{request}',
    exposition: { details: { additive: true, integer: true } satisfies Details },
  },
  clientKey: 'http.client.request.duration',
  clientTagsOf: (call, by) => ({
    'http.request.method': methodAttribute(call.method),
    ...(by === 'host' && serverAttributes(call)),
    ...(by === 'url' && { 'url.full': call.url }),
    'http.response.status_code': call.status ?? '',
    'error.type': call.error ?? (call.status! >= 400 ? call.status! : ''),
  }),
};

export const CONVENTIONS = {
  shardmeter: OWN_CONVENTION,
  'prom-client': PROM_CLIENT,
  opentelemetry: OPENTELEMETRY,
};

export type Names = keyof typeof CONVENTIONS;
