// What the four metrics of the prom-client API have in common.

import { programHrtime } from '../base/time.js';
import { definitionOf, type Details, type GaugeScope, type MetricTypeName } from './definition.js';
import type { Labels } from './stored-labels.js';
import { hashMapOf } from './hash-map.js';
import { MetricState, STATE } from './metric-state.js';
import type { OwnHold } from './own-hold.js';
import { defaultRegistrars, PROMETHEUS_CONTENT_TYPE, type Registrar } from './registrar.js';
import type { Aggregator, LabelValues } from './types.js';
import {
  checkDeclared,
  isLabelName,
  isObject,
  notANumber,
  validateMetricName,
  wrongArgumentCount,
} from './validation.js';

/** The option that gives a default gauge its `GaugeScope`. */
export const SCOPE = Symbol('shardmeter.scope');

/** Makes labels of values that are in the order of the label names. */
type Labeller = (values: unknown[]) => Labels;

const LABELLER = Symbol('shardmeter.labeller');

/** An object literal is several times quicker than a loop. The names are valid, and quoted too. */
function labellerFor(names: readonly string[]): Labeller {
  const fields = names.map((name, at) => `${JSON.stringify(name)}: values[${at}]`);
  try {
    // eslint-disable-next-line @typescript-eslint/no-implied-eval -- the reason is above
    return new Function('values', `return { ${fields.join()} }`) as Labeller;
  } catch {
    // Code generation is forbidden in this process.
    return (values) => Object.fromEntries(names.map((name, at) => [name, values[at]]));
  }
}

export abstract class BaseMetric<T extends string> {
  /** @internal */ declare name: string;
  /** @internal */ declare help: string;
  /** @internal */ declare type: MetricTypeName;
  /** @internal */ declare labelNames: readonly string[];
  /** @internal */ declare sortedLabelNames: readonly string[];
  /** @internal */ declare registers: Registrar[];
  /** @internal */ declare aggregator: Aggregator;
  /** @internal */ declare enableExemplars: boolean;
  /** @internal */ declare collect?: () => unknown;
  /** @internal */ declare [SCOPE]?: GaugeScope;
  /** @internal */ declare readonly [STATE]: MetricState;
  /** @internal */ declare [LABELLER]: Labeller | undefined;

  /** @internal Every option becomes a property, an unknown one too. */
  constructor(type: MetricTypeName, config: unknown, defaults?: object) {
    if (!isObject(config)) throw new TypeError('constructor expected a config object');

    const common = { labelNames: [], registers: [...defaultRegistrars], aggregator: 'sum' };
    Object.assign(this, common, { enableExemplars: false }, defaults, config);
    this.registers ||= [...defaultRegistrars];

    if (!this.help) throw new Error('Missing mandatory help parameter');
    if (!this.name) throw new Error('Missing mandatory name parameter');
    if (!validateMetricName(this.name)) throw new Error('Invalid metric name');
    if (this.labelNames !== undefined && !this.labelNames.every(isLabelName)) {
      throw new Error('Invalid label name');
    }
    if (this.collect && typeof this.collect !== 'function') {
      throw new Error('Optional "collect" parameter must be a function');
    }

    this.sortedLabelNames = this.labelNames.toSorted();
    this.type = type;
    const name = String(this.name);
    const details = {
      type,
      aggregator: String(this.aggregator),
      labelNames: [...new Set(this.sortedLabelNames)],
      enableExemplars: Boolean(this.enableExemplars),
      ...this.defineKind(),
    };
    const state = new MetricState(
      this,
      name,
      definitionOf(name, String(this.help), details, this[SCOPE]),
    );
    Object.defineProperties(this, {
      [STATE]: { value: state },

      [LABELLER]: { writable: true },
    });

    this.reset();
    for (const registry of this.registers) {
      if (this.enableExemplars && registry.contentType === PROMETHEUS_CONTENT_TYPE) {
        throw new TypeError('Exemplars are supported only on OpenMetrics registries');
      }
      registry.registerMetric(this as never);
    }
  }

  /** @internal A copy of the values, in the form that programs read from prom-client 15. */
  get hashMap(): Record<string, object> {
    return hashMapOf(this[STATE].shown);
  }

  /** @internal Programs assign `{}` to it, to drop every series. */
  set hashMap(_: Record<string, object>) {
    (this[STATE] as MetricState | undefined)?.clear();
  }

  /** Clears this thread's values. */
  abstract reset(): void;

  /** Takes this thread's values out of one series, which goes unless another thread has some. */
  remove(...values: string[]): void;
  remove(labels: LabelValues<T>): void;
  remove(...values: unknown[]): void {
    const labels = labelsFrom(this, values);
    checkDeclared(this.labelNames, labels);
    this[STATE].forClearing().remove(this.type === 'counter' ? (labels ?? {}) : labels);
  }

  /** @internal What the kind adds to the details. */
  protected defineKind(): Partial<Details> {
    return {};
  }
}

/** The labels that the arguments of `labels()` or `remove()` stand for. A null counts as an object. */
export function labelsFrom(metric: BaseMetric<string>, values: unknown[]): Labels {
  const first = values[0];
  if (typeof first === 'object') return first as Labels;

  const { labelNames } = metric;
  if (values.length !== labelNames.length) throw wrongArgumentCount(labelNames, values);
  return (metric[LABELLER] ??= labellerFor(labelNames))(values);
}

/** The same, checked at once. */
export function declaredLabelsFrom(metric: BaseMetric<string>, values: unknown[]): Labels {
  const labels = labelsFrom(metric, values);
  if (typeof values[0] === 'object') checkDeclared(metric.labelNames, labels);
  return labels;
}

/** For `labels(null, …).observe()`, which prom-client refuses. */
export function refuseNull(labels: Labels | null): Labels {
  if (labels === null) throw notANumber(labels);
  return labels;
}

/** This thread's hold on the series with some labels. Throws if one of them is not declared. */
export function holdFor(metric: BaseMetric<string>, labels: Labels): OwnHold {
  return metric[STATE].series.find(labels) ?? obtainHold(metric, labels);
}

function obtainHold(metric: BaseMetric<string>, labels: Labels): OwnHold {
  checkDeclared(metric.labelNames, labels);
  return metric[STATE].series.obtain(labels);
}

/** Gives a function that says how many seconds have passed. */
export function startStopwatch(): () => number {
  const start = programHrtime();
  return () => {
    const [seconds, nanos] = programHrtime(start);
    return seconds + nanos / 1e9;
  };
}
