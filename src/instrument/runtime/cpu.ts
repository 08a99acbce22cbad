import { hasProc, threadCpuSeconds } from './probes/proc.js';
import { rationed } from './rationed.js';
import type { SeriesDescriptor, RuntimeRegistrar } from './registrar.js';

interface CpuTime {
  readonly user: number;
  readonly system: number;
}

function inSeconds({ user, system }: NodeJS.CpuUsage): CpuTime {
  return { user: user / 1e6, system: system / 1e6 };
}

function threadTime(): CpuTime | undefined {
  // Node 20 has no such method.
  const usage = (process as { threadCpuUsage?(): NodeJS.CpuUsage }).threadCpuUsage?.();
  return usage ? inSeconds(usage) : threadCpuSeconds();
}

function processDescriptor(key: string, description: string): SeriesDescriptor {
  return { key, description, unit: 'seconds', ofProcess: true };
}

export function cpuSet(registrar: RuntimeRegistrar): void {
  const ofProcess = rationed(() => inSeconds(process.cpuUsage()));

  registrar.total(
    processDescriptor('process.cpu.seconds', 'CPU time of the process'),
    () => ofProcess().user + ofProcess().system,
  );

  const ofThread = rationed(threadTime);
  for (const mode of ['user', 'system'] as const) {
    registrar.total(
      processDescriptor(`process.cpu.${mode}.seconds`, `CPU time of the process in ${mode} mode`),
      () => ofProcess()[mode],
    );

    if (!ofThread() && !hasProc('thread-self/stat')) continue;
    const descriptor = { key: 'nodejs.thread.cpu.seconds', description: 'CPU time of a thread' };
    registrar.total(
      { ...descriptor, unit: 'seconds', tags: { mode } },
      () => ofThread()?.[mode] ?? 0,
    );
  }
}
