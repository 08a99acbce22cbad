import type { Meter } from '../../metrics/meter.js';
import type { Timer } from '../../metrics/timer.js';
import type { Tags } from '../../names/tags.js';
import type { MetricRegistry } from '../../registry/registry.js';
import { checkName, commonOptions, type InstrumentOptions } from '../instrumentation.js';
import { Level } from '../level.js';

export interface ExecutorOptions extends InstrumentOptions {
  /** The value of the tag `executor`. */
  readonly name: string;
  /** Bounds in seconds, which make the timers histograms in Prometheus and not summaries. */
  readonly buckets?: readonly number[];
}

/** The metrics that every executor has, and a way to make its others. */
export class TaskMetrics {
  readonly registry: MetricRegistry;
  readonly tags: Tags;

  readonly submitted: Meter;
  readonly completed: Meter;
  readonly failed: Meter;
  readonly running: Level;
  readonly run: Timer;

  readonly #buckets: readonly number[] | undefined;

  /** `ownKeys` are options that the instrument reads itself. */
  constructor(options: ExecutorOptions, ownKeys: readonly string[] = []) {
    const keys = ['name', 'buckets', ...ownKeys];
    const { registry, tags } = commonOptions('an executor instrumentation', options, keys);

    this.registry = registry;
    this.tags = { ...tags, executor: checkName(options.name) };
    this.#buckets = options.buckets;

    this.run = this.timer('tasks.run', 'Time that tasks ran');
    this.submitted = this.meter('tasks.submitted', 'Tasks handed in');
    this.completed = this.meter('tasks.completed', 'Tasks that ended well');
    this.failed = this.meter('tasks.failed', 'Tasks that threw, were aborted or lost their thread');
    this.running = Level.of(registry, 'executor.tasks.running', {
      tags: this.tags,
      description: 'Tasks that run now',
    });
  }

  meter(name: string, description: string): Meter {
    return this.registry.meter(`executor.${name}`, { tags: this.tags, description });
  }

  timer(name: string, description: string): Timer {
    const options = { tags: this.tags, buckets: this.#buckets, description };
    return this.registry.timer(`executor.${name}`, options);
  }
}
