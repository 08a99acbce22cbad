import { checkOptions } from '../base/checks.js';
import { invalidOption } from '../base/errors.js';
import { CatalogGroup } from '../catalog/catalog-group.js';
import {
  attachGroup,
  createGroup,
  type RegistryOptions,
  shareGroup,
} from '../catalog/catalog-store.js';
import type { Catalog } from '../catalog/catalog.js';
import { withMounts } from '../catalog/views/mounts.js';
import type { Source } from '../catalog/views/view.js';
import type { Clock } from '../metrics/clock.js';
import { LONGEST_KEY } from '../names/metric-name.js';
import { checkTagName } from '../names/tags.js';
import { RegistryReader } from './registry-reader.js';
import { type MetricRegistry, registryOver } from './registry.js';

export interface ScopeProviderOptions extends RegistryOptions {
  /** The tag that tells scopes apart in outputs. `'scope'` by default. */
  readonly scopeTag?: string;
}

declare const brand: unique symbol;

/** A provider in a form that `workerData`, `postMessage` and piscina can carry. */
export interface ScopeProviderHandle {
  readonly [brand]: 'ScopeProviderHandle';
}

const providers = new WeakMap<CatalogGroup, ScopeProvider>();

function checkScopeName(name: string): string {
  if (typeof name === 'string' && name !== '' && name.length <= LONGEST_KEY) {
    return name.toWellFormed();
  }
  throw invalidOption("A scope's name", `a string of 1 to ${LONGEST_KEY} characters`, name);
}

/**
 * One global registry, and one registry for each instance of a component that a process hosts.
 * Read as a whole, it has each global metric once, and each scoped one with its scope as a tag.
 *
 * @example
 * const provider = new ScopeProvider({ scopeTag: 'tenant' });
 * provider.global.gauge('uptime', () => process.uptime());
 * provider.scope('acme').counter('orders').inc();
 * await renderPrometheus(provider);
 */
export class ScopeProvider extends RegistryReader implements Disposable {
  readonly #group: CatalogGroup;

  /** The scopes given out so far. Listeners follow these already, so asking again is a lookup. */
  readonly #given = new WeakSet<Catalog>();

  constructor(options?: ScopeProviderOptions);
  /** @internal */
  constructor(group: CatalogGroup);
  constructor(origin: ScopeProviderOptions | CatalogGroup = {}) {
    super();
    if (origin instanceof CatalogGroup) {
      this.#group = origin;
    } else {
      checkOptions('a provider', origin, ['scopeTag', 'clock', 'defaultReservoir', 'tags']);
      const { scopeTag = 'scope', ...options } = origin;
      this.#group = createGroup(checkTagName(scopeTag), options);
    }
    providers.set(this.#group, this);
  }

  /** The provider that a handle from `share()` stands for. */
  static attach(handle: ScopeProviderHandle): ScopeProvider {
    const group = attachGroup(handle);
    return providers.get(group) ?? new ScopeProvider(group);
  }

  /** Its metrics show in every scope. */
  get global(): MetricRegistry {
    return registryOver(this.#group.global);
  }

  /** @internal */
  get clock(): Clock {
    return this.#group.clock;
  }

  /** Gets or creates the registry of a scope, from any thread. */
  scope(name: string): MetricRegistry {
    const key = checkScopeName(name);
    const catalog = this.#group.catalogs.find(key) ?? this.#group.obtain(key);

    if (!this.#given.has(catalog)) {
      this.#given.add(catalog);
      this.refreshListeners();
    }
    return registryOver(catalog);
  }

  /** Sorted. */
  getScopeNames(): string[] {
    return this.#group.all().flatMap(({ key }) => key || []);
  }

  /** Removes a scope with its metrics, in every thread, and frees them. True if there was one. */
  removeScope(name: string): boolean {
    const removed = this.#group.catalogs.find(checkScopeName(name))?.close() ?? false;
    this.refreshListeners();
    return removed;
  }

  /** A handle for another thread. From here on the provider lasts until it is closed. */
  share(): ScopeProviderHandle {
    this.publishCollected();
    return shareGroup(this.#group) as unknown as ScopeProviderHandle;
  }

  /** Closes the global registry and every scope. */
  close(): void {
    for (const catalog of this.#group.all()) catalog.close();
    this.#group.entry.remove();
  }

  [Symbol.dispose](): void {
    this.close();
  }

  /** @internal */
  sources(): readonly Source[] {
    return this.#sourcesOf(this.#group.all());
  }

  /** @internal */
  protected override heardSources(): readonly Source[] {
    return this.#sourcesOf(this.#group.listed());
  }

  #sourcesOf(catalogs: readonly Catalog[]): Source[] {
    const { scopeTag } = this.#group;

    return catalogs.flatMap((catalog) => {
      const nameTags = catalog.key ? [[scopeTag, catalog.key] as const] : [];
      return withMounts({
        catalog,
        prefix: '',
        nameTags,
        tags: catalog.tags(),
        native: true,
      });
    });
  }
}
