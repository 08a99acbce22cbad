import type { RegistryContentType } from '../types.js';
import { isObject } from '../validation.js';
import { type DefaultMetricsCollectorConfiguration, Definer } from './definer.js';
import * as ofProcess from './process.js';
import * as ofThread from './thread.js';

/** By prom-client's names for them, in its order. */
const GROUPS: Record<string, (definer: Definer) => void> = {
  processCpuTotal: ofProcess.defineCpu,
  processStartTime: ofProcess.defineStartTime,
  osMemoryHeap: ofProcess.defineMemory,
  processOpenFileDescriptors: ofProcess.defineOpenFiles,
  processMaxFileDescriptors: ofProcess.defineMostFiles,
  eventLoopLag(definer) {
    ofThread.defineLag(definer);
    ofThread.defineUtilization(definer);
  },
  processResources: (definer) => ofThread.defineActive(definer, 'resources'),
  processHandles: (definer) => ofThread.defineActive(definer, 'handles'),
  processRequests: (definer) => ofThread.defineActive(definer, 'requests'),
  heapSizeAndUsed: ofThread.defineHeap,
  heapSpacesSizeAndUsed: ofThread.defineHeapSpaces,
  version: ofProcess.defineVersion,
  gc: ofThread.defineGc,
};

/** Registers prom-client's metrics of the process and of Node. Any number of threads may call it. */
export function collectDefaultMetrics<T extends RegistryContentType>(
  configuration?: DefaultMetricsCollectorConfiguration<T>,
): void {
  const given = configuration ?? {};
  if (!isObject(given)) throw new TypeError('config must be null, undefined, or an object');

  const definer = new Definer(given);
  for (const define of Object.values(GROUPS)) define(definer);
}

collectDefaultMetrics.metricsList = Object.keys(GROUPS);
