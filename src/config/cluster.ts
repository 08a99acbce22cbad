import type { Section } from './section.js';
import { duration, listOf, text } from './values.js';

export const CLUSTER_KEYS = {
  group: text,
  period: duration,
  timeout: duration,
  inFlight: listOf(text),
  name: text,
  directory: text,
};

export type PlannedCluster = Section<typeof CLUSTER_KEYS>;
