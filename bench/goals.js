// A goal compares one case with the best of those whose names match, or with their mean.

export const atMost = (subject, times, baseline) => ({ subject, baseline, times, faster: false });

export const fasterBy = (subject, times, baseline) => ({ subject, baseline, times, faster: true });

export const atMostMean = (...goal) => ({ ...atMost(...goal), mean: true });

export const atMostBytes = (subject, bytes) => ({ subject, bytes });

export const atMostMore = (subject, nanos, baseline) => ({ subject, nanos, baseline });

export const ANY_PROM_CLIENT = /^(prom-client|@platformatic\/prom-client|@prometheus-io\/client)/;
export const ANY_PEER = /^(?!shardmeter)/;

function rivalOf({ baseline, mean }, figures) {
  const rivals = Object.entries(figures).filter(([name]) => baseline.test(name));
  if (!mean) return rivals.sort(([, a], [, b]) => a - b)[0];

  const sum = rivals.reduce((total, [, figure]) => total + figure, 0);
  return [`the mean of its ${rivals.length} cases`, sum / rivals.length];
}

function compare(goal, figures) {
  const { subject, bytes, nanos, times, faster } = goal;
  const own = figures[subject];
  if (bytes !== undefined) return [own <= bytes, `${own.toFixed(0)} B`, `at most ${bytes} B`];

  const [rival, theirs] = rivalOf(goal, figures);
  if (nanos !== undefined) {
    const claim = `${((own - theirs) / 1e6).toFixed(1)} ms more than ${rival}`;
    return [own - theirs < nanos, claim, `under ${nanos / 1e6} ms`];
  }

  const ratio = faster ? theirs / own : own / theirs;
  return faster
    ? [ratio >= times, `${ratio.toFixed(2)}× as fast as ${rival}`, `at least ${times}×`]
    : [ratio <= times, `${ratio.toFixed(2)}× ${rival}`, `at most ${times}×`];
}

export function judge(goal, figures) {
  const [met, claim, wanted] = compare(goal, figures);
  return `${met ? 'met   ' : 'MISSED'} ${goal.subject}: ${claim} (goal: ${wanted})`;
}
