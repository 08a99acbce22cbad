// The page and its data share one path, so that no route of a user's can be in the data's way.

import { METRIC_KINDS } from '../../engine/definition.js';
import type { Snapshotter } from '../../snapshot/snapshot.js';
import { type Answer, answer, JSON_TYPE, Refusal } from '../answer.js';
import { serveDocument } from '../dashboard/document.js';
import { type OverviewQuery, readOverview } from '../dashboard/overview.js';
import type { RecentHealth } from '../dashboard/recent-health.js';
import type { Settings } from '../options.js';
import type { Parameters } from '../parameters.js';
import type { Question } from '../question.js';

interface DashboardSources {
  readonly settings: Settings;
  readonly registry: Snapshotter;
  readonly health: RecentHealth;
}

const LONGEST_SEARCH = 256;

function overviewQueryOf(parameters: Parameters): OverviewQuery {
  const text = parameters.read('search', `at most ${LONGEST_SEARCH} characters`, (given) =>
    // Lower case can be longer than what was typed.
    parameters.all('search')[0]!.length <= LONGEST_SEARCH ? given : undefined,
  );
  return {
    text: text ?? '',
    kind: parameters.choice('kind', METRIC_KINDS),
    page: parameters.integer('page', 0, Number.MAX_SAFE_INTEGER) ?? 0,
    selected: parameters.integer('selected', 0, Number.MAX_SAFE_INTEGER),
  };
}

export async function serveDashboard(
  { parameters }: Question,
  asked: string,
  { settings, registry, health }: DashboardSources,
): Promise<Answer> {
  const data = parameters.choice('data', ['overview', 'health']);
  if (data === undefined) return serveDocument(settings, asked);

  if (data === 'health' && !settings.paths.has('healthcheck')) {
    throw new Refusal(404, 'The route healthcheck is turned off');
  }
  const body = await (data === 'health'
    ? health.get(parameters.flag('fresh'))
    : readOverview(overviewQueryOf(parameters), registry, settings));
  return answer(JSON_TYPE, JSON.stringify(body));
}
