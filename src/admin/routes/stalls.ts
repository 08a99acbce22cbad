import { askForStalls } from '../../instrument/stalls/ask.js';
import { listWatches } from '../../instrument/stalls/directory.js';
import { groupByStack } from '../../instrument/stalls/groups.js';
import type { StallReport } from '../../instrument/stalls/stall.js';
import { type Answer, answer, JSON_TYPE } from '../answer.js';
import type { Question } from '../question.js';

/** Of several watches, the one with the lowest threshold has seen the most. */
async function readStalls(): Promise<StallReport> {
  const [watch] = listWatches().sort((a, b) => a.thresholdMillis - b.thresholdMillis);
  if (!watch) return { watching: false, groups: [], stalls: [] };

  const stalls = await askForStalls(watch);
  return { watching: true, threshold: watch.thresholdMillis, groups: groupByStack(stalls), stalls };
}

export async function serveStalls({ parameters }: Question): Promise<Answer> {
  const indent = parameters.flag('pretty') ? 2 : 0;
  return answer(JSON_TYPE, JSON.stringify(await readStalls(), null, indent));
}
