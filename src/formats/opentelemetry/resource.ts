// What produced the metrics: the attributes of the process, as the standard variables give them.

import { basename } from 'node:path';
import type { ResourceMetrics } from '@opentelemetry/sdk-metrics';
import type { Attributes } from '@opentelemetry/api';
import { pairsFromEnvironment, textFromEnvironment } from './environment.js';

type Resource = ResourceMetrics['resource'];

export function defaultResourceAttributes(): Record<string, string> {
  const serviceName = textFromEnvironment('OTEL_SERVICE_NAME');
  return {
    'service.name': `unknown_service:${basename(process.argv0)}`,
    'telemetry.sdk.language': 'nodejs',
    'telemetry.sdk.name': 'shardmeter',
    ...pairsFromEnvironment('OTEL_RESOURCE_ATTRIBUTES'),
    ...(serviceName && { 'service.name': serviceName }),
  };
}

/** The SDK's `Resource`, without its package. */
export function resourceOf(attributes: Attributes): Resource {
  return {
    attributes,
    getRawAttributes: () => Object.entries(attributes),
    merge: (other) => resourceOf({ ...attributes, ...other?.attributes }),
  };
}
