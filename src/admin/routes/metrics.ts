import { quote } from '../../base/errors.js';
import { runInSlices } from '../../base/steps.js';
import { writeJson } from '../../formats/json.js';
import { CONTENT_TYPES } from '../../formats/prometheus/render.js';
import { runScrape } from '../../formats/scrape.js';
import type { MetricName } from '../../names/metric-name.js';
import { decodeTags } from '../../names/tags.js';
import { EVERYTHING } from '../../snapshot/capture.js';
import {
  type RegistrySnapshot,
  snapshotOf,
  type SnapshotSource,
  type Snapshotter,
} from '../../snapshot/snapshot.js';
import { type Answer, answer, JSON_TYPE, Refusal, withHeaders } from '../answer.js';
import { negotiate } from '../negotiation.js';
import type { Settings } from '../options.js';
import { badParameter } from '../parameters.js';
import type { Question } from '../question.js';
import { SCRAPE_TYPES, sharedScrapeBody } from '../scrape-endpoint.js';
import { shareRender } from '../shared-renders.js';
import { queryIn } from '../top/protocol.js';
import { serveTop } from '../top/serve.js';

const TYPES = { json: JSON_TYPE, ...SCRAPE_TYPES };

interface Style {
  readonly format: keyof typeof TYPES;
  readonly pretty: boolean;
}

const FORMATS = ['json', ...Object.keys(CONTENT_TYPES)] as Style['format'][];

function styleOf({ parameters, accept }: Question): Style {
  const format = parameters.choice('format', FORMATS) ?? negotiate(accept, TYPES);
  return { format, pretty: parameters.flag('pretty') };
}

function render(
  source: SnapshotSource,
  { format, pretty }: Style,
  settings: Settings,
  departure: AbortSignal,
): Promise<Buffer> {
  if (format !== 'json') return sharedScrapeBody(source, format, settings.prometheus, departure);

  const options = { ...settings.json, pretty };
  return shareRender(source, JSON.stringify(options), departure, (signal) =>
    runScrape((pool) => writeJson(source, options, pool), signal),
  );
}

function answerWith(body: Buffer, { format }: Style, { corsOrigin }: Settings): Answer {
  const plain = answer(TYPES[format], body);
  return corsOrigin ? withHeaders(plain, { 'Access-Control-Allow-Origin': corsOrigin }) : plain;
}

function decodeName(encoded: string): string {
  try {
    return decodeURIComponent(encoded);
  } catch {
    throw badParameter('name', 'percent-encoded UTF-8', encoded);
  }
}

function hasTags({ tags }: MetricName, wanted: readonly string[]): boolean {
  const own = Object.entries(tags).map(([name, value]) => `${name}:${value}`);
  return wanted.every((tag) => own.includes(tag));
}

/** The values that each tag has, from which a client can narrow its filter. */
function tagValues({ columns }: RegistrySnapshot): Record<string, string[]> {
  const found = new Map<string, Set<string>>();
  for (const tagKey of columns.flatMap(({ seriesList }) => seriesList.tagKeys)) {
    for (const [name, value] of decodeTags(tagKey)) {
      found.set(name, (found.get(name) ?? new Set<string>()).add(value));
    }
  }
  return Object.fromEntries([...found].map(([name, values]) => [name, [...values].sort()]));
}

/** Puts more members at the start of a JSON object, without parsing it. */
function prepend(members: object, json: Buffer, pretty: boolean): Buffer {
  const head = JSON.stringify(members, null, pretty ? 2 : 0).replace(/\n?\}$/, ',');
  return Buffer.concat([Buffer.from(head), json.subarray(1)]);
}

export async function serveMetrics(
  question: Question,
  registry: Snapshotter,
  settings: Settings,
): Promise<Answer> {
  const query = queryIn(question.accept);
  if (query) return serveTop(registry, query, question.signal);

  const style = styleOf(question);
  return answerWith(await render(registry, style, settings, question.signal), style, settings);
}

export async function serveMetric(
  question: Question,
  encodedName: string,
  registry: Snapshotter,
  settings: Settings,
): Promise<Answer> {
  question.parameters.refuseOthersThan('tag', 'format', 'pretty');
  const style = styleOf(question);
  const key = decodeName(encodedName);
  const tags = question.parameters.all('tag');

  const malformed = tags.find((tag) => tag.indexOf(':', 1) < 0);
  if (malformed !== undefined) throw badParameter('tag', 'of the form name:value', malformed);

  const isWanted = (name: MetricName): boolean => name.key === key && hasTags(name, tags);
  const snapshot = await runInSlices(snapshotOf(registry, EVERYTHING, isWanted), question.signal);
  if (snapshot.columns.length === 0) {
    const having = tags.length > 0 ? ` with the tags ${tags.map(quote).join(', ')}` : '';
    throw new Refusal(404, `There is no metric named ${quote(key)}${having}`);
  }

  let body = await render(snapshot, style, settings, question.signal);
  if (style.format === 'json') {
    body = prepend({ name: key, tags: tagValues(snapshot) }, body, style.pretty);
  }
  return answerWith(body, style, settings);
}
