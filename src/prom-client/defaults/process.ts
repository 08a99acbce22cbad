// The default metrics of the process as a whole. They count once, however many threads collect them.

import { programDate } from '../../base/time.js';
import type { CatalogEntry } from '../../engine/catalog-entry.js';
import { nodeVersion, startTime } from '../../instrument/runtime/probes/node.js';
import {
  descriptorUse,
  ifReadable,
  mappedBytes,
  openDescriptors,
} from '../../instrument/runtime/probes/proc.js';
import { Counter } from '../counter.js';
import { STATE } from '../metric-state.js';
import type { LabelValues } from '../types.js';
import type { Definer } from './definer.js';

interface OpenTelemetryGlobal {
  readonly context?: {
    active(): { getValue(key: symbol): { spanContext(): Record<string, string> } | undefined };
  };
}

/** From where OpenTelemetry's API registers itself, so that we need not depend on it. */
function activeSpan(): LabelValues<string> {
  const globals = globalThis as Record<symbol, OpenTelemetryGlobal | undefined>;
  const context = globals[Symbol.for('opentelemetry.js.api.1')]?.context?.active();
  const span = context?.getValue(Symbol.for('OpenTelemetry Context Key SPAN'))?.spanContext();
  return span ? { traceId: span.traceId, spanId: span.spanId } : {};
}

/**
 * The CPU time since any thread last asked. The last reading is a note beside the counter's series,
 * and only the thread that replaces it counts the difference.
 */
function cpuSinceLast(counter: Counter, start: NodeJS.CpuUsage): NodeJS.CpuUsage {
  const { entry } = counter[STATE].shown.family;
  const holder = entry.findOrInsert('#cpu', { note: JSON.stringify(start) });
  const note = typeof holder === 'string' ? undefined : holder.note();
  const now = process.cpuUsage();
  if (note === undefined || !(holder as CatalogEntry).replaceNote(note, JSON.stringify(now))) {
    return { user: 0, system: 0 };
  }

  const last = JSON.parse(note) as NodeJS.CpuUsage;
  return { user: Math.max(0, now.user - last.user), system: Math.max(0, now.system - last.system) };
}

export function defineCpu(definer: Definer): void {
  const { labels, options } = definer;
  const enableExemplars = Boolean(options.enableExemplars);
  const start = process.cpuUsage();

  const define = (name: string, help: string, collect?: () => void): Counter =>
    new Counter({ ...definer.configuration(name, help), enableExemplars, collect });

  const add = (counter: Counter, micros: number): void => {
    const value = micros / 1e6;
    if (enableExemplars) counter.inc({ labels, value, exemplarLabels: activeSpan() });
    else counter.inc(labels, value);
  };

  const user = define(
    'process_cpu_user_seconds_total',
    'Total user CPU time spent in seconds.',
    () => {
      const used = cpuSinceLast(user, start);
      add(user, used.user);
      add(system, used.system);
      add(total, used.user + used.system);
    },
  );
  const system = define(
    'process_cpu_system_seconds_total',
    'Total system CPU time spent in seconds.',
  );
  const total = define(
    'process_cpu_seconds_total',
    'Total user and system CPU time spent in seconds.',
  );
}

export function defineStartTime(definer: Definer): void {
  const seconds = startTime(programDate());
  const help = 'Start time of the process since unix epoch in seconds.';
  definer.reading('process', 'process_start_time_seconds', help, () => seconds, {
    aggregator: 'omit',
  });
}

export function defineMemory(definer: Definer): void {
  const resident = (): number | undefined => ifReadable(() => process.memoryUsage.rss());
  definer.reading(
    'process',
    'process_resident_memory_bytes',
    'Resident memory size in bytes.',
    resident,
  );
  if (process.platform !== 'linux') return;

  const fields = [
    ['virtual', 'process_virtual_memory_bytes', 'Virtual memory size in bytes.'],
    ['data', 'process_heap_bytes', 'Process heap size in bytes.'],
  ] as const;

  for (const [field, name, help] of fields) {
    definer.reading('process', name, help, () => mappedBytes()?.[field]);
  }
}

export function defineOpenFiles(definer: Definer): void {
  if (process.platform !== 'linux') return;

  definer.reading(
    'process',
    'process_open_fds',
    'Number of open file descriptors.',
    openDescriptors,
  );
}

export function defineMostFiles(definer: Definer): void {
  const { limit } = descriptorUse();
  const help = 'Maximum number of open file descriptors.';
  if (limit !== undefined) definer.reading('process', 'process_max_fds', help, () => limit);
}

export function defineVersion(definer: Definer): void {
  definer.gauge('process', 'nodejs_version_info', 'Node.js version info.', {
    labelNames: ['version', 'major', 'minor', 'patch'],
    aggregator: 'first',
    collect() {
      this.set({ ...nodeVersion(), ...definer.labels }, 1);
    },
  });
}
