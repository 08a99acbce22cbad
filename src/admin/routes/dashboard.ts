// The page and its data share one path, so that no route of a user's can be in the data's way.

import { runInSlices } from '../../base/steps.js';
import { METRIC_KINDS } from '../../engine/definition.js';
import { type Answer, answer, JSON_TYPE, Refusal } from '../answer.js';
import { serveDocument } from '../dashboard/document.js';
import { type DashboardSources, type OverviewQuery, readOverview } from '../dashboard/overview.js';
import { ROUTE_ORDERS } from '../dashboard/service/traffic.js';
import type { Parameters } from '../parameters.js';
import type { Question } from '../question.js';

const LONGEST_SEARCH = 256;

function overviewQueryOf(parameters: Parameters): OverviewQuery {
  const text = parameters.read('search', `at most ${LONGEST_SEARCH} characters`, (given) =>
    // Lower case can be longer than what was typed.
    parameters.all('search')[0]!.length <= LONGEST_SEARCH ? given : undefined,
  );
  return {
    order: parameters.choice('order', ROUTE_ORDERS) ?? 'rate',
    text: text ?? '',
    kind: parameters.choice('kind', METRIC_KINDS),
    page: parameters.integer('page', 0, Number.MAX_SAFE_INTEGER) ?? 0,
    selected: parameters.integer('selected', 0, Number.MAX_SAFE_INTEGER),
  };
}

export async function serveDashboard(
  { parameters, signal }: Question,
  asked: string,
  sources: DashboardSources,
): Promise<Answer> {
  const { settings, health } = sources;
  const data = parameters.choice('data', ['overview', 'health']);
  if (data === undefined) return serveDocument(settings, asked);

  if (data === 'overview') {
    // In one expression, webpack's minifier inlines these calls into a syntax error.
    const query = overviewQueryOf(parameters);
    const steps = readOverview(query, sources);
    return answer(JSON_TYPE, JSON.stringify(await runInSlices(steps, signal)));
  }

  if (!settings.paths.has('healthcheck')) {
    throw new Refusal(404, 'The route healthcheck is turned off');
  }
  return answer(JSON_TYPE, JSON.stringify(await health.get(parameters.flag('fresh'))));
}
