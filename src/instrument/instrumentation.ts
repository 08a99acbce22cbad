import { checkOptions, hasMethods } from '../base/checks.js';
import { invalidOption } from '../base/errors.js';
import { checkTags, type Tags } from '../names/tags.js';
import { type MetricRegistry, metrics } from '../registry/registry.js';

/**
 * A running instrument.
 *
 * @example
 * const instrumentation = instrumentServer(server);
 * instrumentation.stop();
 */
export interface Instrumentation extends Disposable {
  /** Undoes the instrumenting. A second call does nothing. */
  stop(): void;
}

export interface InstrumentOptions {
  /** The default registry, unless given. */
  readonly registry?: MetricRegistry;
  /** Added to every series. */
  readonly tags?: Tags;
}

export type Undo = () => void;

export function checkRegistry(registry: MetricRegistry): MetricRegistry {
  if (hasMethods(registry, 'gauge', 'timerFamily')) return registry;
  throw invalidOption('registry', 'a MetricRegistry', registry);
}

/** Checks the options that every instrument takes, and that there are no others but `ownKeys`. */
export function commonOptions(
  owner: string,
  options: InstrumentOptions,
  ownKeys: readonly string[] = [],
): Required<InstrumentOptions> {
  checkOptions(owner, options, ['registry', 'tags', ...ownKeys]);

  const { registry = metrics, tags = {} } = options;
  checkTags(tags);
  return { registry: checkRegistry(registry), tags };
}

export function checkName(name: string): string {
  if (typeof name === 'string' && name !== '') return name;
  throw invalidOption('name', 'a string that is not empty', name);
}

/** Runs `start`, which leaves a way to undo each of its steps. If it throws, nothing is left done. */
export function begin(start: (undos: Undo[]) => void): Instrumentation {
  const undos: Undo[] = [];
  const stop = (): void => {
    while (undos.length > 0) undos.pop()!();
  };

  try {
    start(undos);
  } catch (error) {
    stop();
    throw error;
  }
  return { stop, [Symbol.dispose]: stop };
}

const running = new WeakMap<object, WeakMap<MetricRegistry, Instrumentation>>();

/** As `begin`, in place of any earlier measuring of the subject, which would count it all twice. */
export function beginOn(
  subject: object,
  registry: MetricRegistry,
  start: (undos: Undo[]) => void,
): Instrumentation {
  const byRegistry = running.get(subject) ?? new WeakMap<MetricRegistry, Instrumentation>();
  running.set(subject, byRegistry);
  byRegistry.get(registry)?.stop();

  const instrumentation = begin(start);
  byRegistry.set(registry, instrumentation);
  return instrumentation;
}
