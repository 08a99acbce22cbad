import { MetricRegistry } from 'shardmeter';
import { renderPrometheus } from 'shardmeter/prometheus';
import { expect, onTestFinished, vi } from 'vitest';

export function freshRegistry() {
  const registry = new MetricRegistry();
  onTestFinished(() => registry.close());
  return registry;
}

/** Stops an instrumentation when the test ends. */
export function during(instrumentation) {
  onTestFinished(() => instrumentation.stop());
  return instrumentation;
}

export function eventually(check) {
  return vi.waitFor(check, { timeout: 30_000, interval: 20 });
}

/** The samples of a Prometheus text, each under its name and labels as they are written. */
export function samplesIn(text): Record<string, number> {
  const lines = text.split('\n').filter((line) => line && !line.startsWith('#'));
  return Object.fromEntries(
    lines
      .map((line) => /^(.*) (\S+)$/.exec(line))
      .map(([, name, value]) => [name, Number(value.replace('Inf', 'Infinity'))]),
  );
}

/** The samples whose names begin with a text. */
export async function scrape(registry, start = '') {
  const samples = samplesIn(String(await renderPrometheus(registry)));
  return Object.fromEntries(Object.entries(samples).filter(([name]) => name.startsWith(start)));
}

export function expectSamples(registry, samples) {
  return eventually(async () => expect(await scrape(registry)).toMatchObject(samples));
}

/** Waits until the timer `stem` has just these counts, each under its labels. */
export function expectCounts(registry, stem, counts) {
  const start = `${stem}_seconds_count`;
  const wanted = Object.entries(counts).map(([labels, count]) => [`${start}{${labels}}`, count]);
  return eventually(async () =>
    expect(await scrape(registry, start)).toEqual(Object.fromEntries(wanted)),
  );
}

/** Waits until the executor `e` has these values, each under the end of its name. */
export function expectExecutor(registry, values) {
  const samples = Object.entries(values).map(([name, n]) => [`executor_${name}{executor="e"}`, n]);
  return expectSamples(registry, Object.fromEntries(samples));
}
