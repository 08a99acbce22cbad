import { quote, warn } from '../base/errors.js';
import type { MetricDefinition } from '../engine/definition.js';
import type { Metric } from '../metrics/metric.js';
import { nameText, type ParsedName } from '../names/metric-name.js';
import type { Catalog } from './catalog.js';
import { conflict } from './definitions/reconcile.js';
import type { FamilyEntry } from './series/family-entry.js';

const READING_METHODS = ['getCount', 'getSum', 'getSnapshot', 'getMeanRate', 'getOneMinuteRate'];

function isOverridden(metric: Metric, method: string): boolean {
  let definitions = 0;
  for (let type = Reflect.getPrototypeOf(metric); type; type = Reflect.getPrototypeOf(type)) {
    if (Object.hasOwn(type, method)) definitions++;
  }
  return definitions > 1;
}

/** Dropwizard's reporters would call such a method. Ours read the series, from any thread. */
function warnOfOverride(name: string, metric: Metric): void {
  const method = READING_METHODS.find((candidate) => isOverridden(metric, candidate));
  if (method === undefined) return;

  warn(
    'SHARDMETER_UNMEASURED',
    `${name} overrides ${method}(), but outputs show what was recorded. Use a gauge for a computed value.`,
  );
}

/** Gives a name to a metric that has its series already. */
export function adopt(catalog: Catalog, { key, pairs }: ParsedName, metric: Metric): void {
  const { series } = metric;
  const { definition, engine } = series.resolved;
  const text = quote(nameText(key, pairs));
  if (engine !== catalog.engine) {
    throw conflict(`${text} cannot be registered: the registry was attached from another memory`);
  }

  const declare = (): FamilyEntry => {
    const familyEntry = catalog.declare(
      key,
      { ...definition, monotonic: definition.monotonic ?? false },
      (all) => all,
    );
    const cellsOf = ({ buckets, idleNanos, clock, reservoirClock }: MetricDefinition): string =>
      JSON.stringify([
        buckets,
        idleNanos,
        familyEntry.resolved.rated || familyEntry.resolved.reservoir ? [clock, reservoirClock] : 0,
      ]);

    if (cellsOf(familyEntry.definition) === cellsOf(definition)) return familyEntry;
    throw conflict(`${text} has other buckets, expiry or clocks than the series under its key`);
  };

  catalog.settle(key, declare, (familyEntry) => {
    const seriesEntry = familyEntry.insert(catalog.tagKeyOf(pairs), { series });
    if (seriesEntry === 'taken') {
      throw conflict(`${text} is already registered, as a ${metric.kind}`);
    }
    if (typeof seriesEntry === 'string') return seriesEntry;

    seriesEntry.adopt(metric);
    if (metric.kind === 'gauge' && metric.read) metric.follow(metric.read);
    familyEntry.announce(seriesEntry);
    return seriesEntry;
  });
  warnOfOverride(text, metric);
}
