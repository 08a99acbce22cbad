// A Prometheus scrape by itself, for a server that is not the admin server and may not be Node's.

import {
  CONTENT_TYPES,
  type PrometheusOptions,
  writePrometheus,
} from '../formats/prometheus/render.js';
import { runScrape } from '../formats/scrape.js';
import { PAGES_TYPE, renderPages } from '../formats/snapshot-pages.js';
import type { SnapshotSource } from '../snapshot/snapshot.js';
import { type Answer, answer, requireMethod, settle } from './answer.js';
import { compress } from './compression.js';
import { negotiate } from './negotiation.js';
import { shareRender } from './shared-renders.js';
import { checkToken, requireToken } from './token.js';
import { queryIn } from './top/protocol.js';
import { serveTop } from './top/serve.js';

export interface ScrapeSettings {
  readonly source: SnapshotSource;
  /** The scrape then needs it. */
  readonly token?: string;
  readonly prometheus?: Omit<PrometheusOptions, 'format'>;
}

export interface ScrapeRequest {
  readonly method: string | undefined;
  /** By their names in lower case. */
  readonly headers: {
    readonly accept?: string;
    readonly 'accept-encoding'?: string;
    readonly authorization?: string;
  };
  /** Aborted when the client has gone. */
  readonly signal: AbortSignal;
}

/** It never rejects: a refusal or a failure is an answer too. */
export type ScrapeEndpoint = (request: ScrapeRequest) => Promise<Answer>;

/** Only the `shardmeter` command asks for pages, which hold a whole snapshot. */
export const SCRAPE_TYPES = { ...CONTENT_TYPES, pages: PAGES_TYPE };

export function sharedScrapeBody(
  source: SnapshotSource,
  format: keyof typeof SCRAPE_TYPES,
  settings: ScrapeSettings['prometheus'],
  departure: AbortSignal,
): Promise<Buffer> {
  if (format === 'pages') {
    return shareRender(source, format, departure, (signal) => renderPages(source, signal));
  }

  const options = { ...settings, format };
  return shareRender(source, JSON.stringify(options), departure, (signal) =>
    runScrape((pool) => writePrometheus(source, options, pool), signal),
  );
}

/** A request that asks for no format gets text. */
export function scrapeEndpoint({ source, token, prometheus }: ScrapeSettings): ScrapeEndpoint {
  if (token !== undefined) checkToken(token);

  async function serve({ method, headers, signal }: ScrapeRequest): Promise<Answer> {
    if (token !== undefined) requireToken(token, headers.authorization);
    requireMethod(method);

    const query = queryIn(headers.accept);
    if (query) return serveTop(source, query, signal);

    const format = negotiate(headers.accept, SCRAPE_TYPES);
    const body = await sharedScrapeBody(source, format, prometheus, signal);
    return compress(answer(SCRAPE_TYPES[format], body), headers['accept-encoding']);
  }

  return (request) => settle(serve(request));
}
