import { blamedFunction, type Stall, type StallGroup } from './stall.js';

/** Lines are left out, since two samples of one loop seldom agree on them. */
function stackKey({ stack }: Stall): string {
  return JSON.stringify([blamedFunction(stack), stack.map((frame) => [frame.function, frame.url])]);
}

function summarize(stalls: readonly Stall[]): StallGroup {
  const longest = stalls.reduce((a, b) => (b.duration > a.duration ? b : a));
  return {
    function: blamedFunction(longest.stack),
    threads: [...new Set(stalls.map(({ thread }) => thread))].sort((a, b) => a - b),
    count: stalls.length,
    longest: longest.duration,
    total: stalls.reduce((sum, { duration }) => sum + duration, 0),
    lastStartedAt: Math.max(...stalls.map(({ startedAt }) => startedAt)),
    ongoing: stalls.some(({ ongoing }) => ongoing),
    stack: longest.stack,
  };
}

/** Worst first: those that have not ended, then by the time that they took in all. */
export function groupByStack(stalls: readonly Stall[]): StallGroup[] {
  const groups = new Map<string, Stall[]>();
  for (const stall of stalls) {
    const key = stackKey(stall);
    groups.set(key, [...(groups.get(key) ?? []), stall]);
  }

  return [...groups.values()]
    .map(summarize)
    .sort((a, b) => Number(b.ongoing) - Number(a.ongoing) || b.total - a.total);
}
