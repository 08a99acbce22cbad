// What the admin server reads, on its way to the server's thread.

import { hasMethods } from '../../base/checks.js';
import { MetricsError } from '../../base/errors.js';
import { Merger, type MergerHandle } from '../../cluster/merger.js';
import type { JoinedCluster } from '../../cluster/view.js';
import { MetricRegistry, registryBehind, type RegistryHandle } from '../../registry/registry.js';
import { ScopeProvider, type ScopeProviderHandle } from '../../registry/scope-provider.js';
import type { Snapshotter } from '../../snapshot/snapshot.js';

export type SharedSource =
  | { readonly kind: 'registry'; readonly handle: RegistryHandle }
  | { readonly kind: 'provider'; readonly handle: ScopeProviderHandle }
  | { readonly kind: 'cluster'; readonly handle: MergerHandle; readonly own: SharedSource };

export function shareSource(source: Snapshotter): SharedSource {
  // By shape, since the source may come from another copy of the package.
  if (hasMethods(source, 'shareView')) {
    const { handle, registry } = (source as JoinedCluster).shareView();
    return { kind: 'cluster', handle, own: shareSource(registry) };
  }
  if (hasMethods(source, 'share', 'scope')) {
    return { kind: 'provider', handle: (source as ScopeProvider).share() };
  }

  const registry = registryBehind(source);
  if (registry) return { kind: 'registry', handle: registry.share() };

  throw new MetricsError(
    'SHARDMETER_INVALID_OPTION',
    'With thread, registry must be one that other threads can read: a MetricRegistry, a ScopeProvider ' +
      'or a Registry of shardmeter/prom-client',
  );
}

export function attachSource(source: SharedSource): Snapshotter {
  const { kind, handle } = source;
  if (kind === 'cluster') return Merger.attach(handle, attachSource(source.own));

  const registry =
    kind === 'provider' ? ScopeProvider.attach(handle) : MetricRegistry.attach(handle);
  registry.keepCollected();
  return registry;
}
