import type { Section } from './section.js';
import type { Setting } from './setting.js';
import { boolean, choice, integer, listOf, number, secret, text, timeUnit } from './values.js';

/** A path, or a word for no, which turns the route off. */
function route(setting: Setting): string | false {
  const path = text(setting);
  return /^(false|no|off)$/i.test(path) ? false : path;
}

const ROUTES = {
  metrics: route,
  healthcheck: route,
  ping: route,
  threads: route,
  stalls: route,
  pprof: route,
};

export const ADMIN_KEYS = {
  host: text,
  port: integer(0, 65_535),
  thread: boolean,
  dashboard: boolean,
  serviceName: text,
  basePath: text,
  paths: (setting: Setting) => setting.fields(ROUTES),
  token: secret,
  guard: choice(['inspection', 'all'] as const),
  allowedHosts: listOf(text),
  corsOrigin: text,
  rateUnit: timeUnit,
  durationUnit: timeUnit,
  showSamples: boolean,
  nativeHistograms: boolean,
  scale: number,
  maxBuckets: number,
};

export type PlannedAdmin = Section<typeof ADMIN_KEYS>;
