// A registry that is registered in another stays live there: the parent shows it under a prefix.

import { quote } from '../../base/errors.js';
import { runAtOnce } from '../../base/steps.js';
import type { EntryRef } from '../../engine/catalog-entry.js';
import { joinKeys, nameText, type ParsedName } from '../../names/metric-name.js';
import { decodeTags, encodeTags, overlay } from '../../names/tags.js';
import { catalogAt, isKept, keepCatalog } from '../catalog-store.js';
import { type Catalog, closedError, type Mount } from '../catalog.js';
import { conflict } from '../definitions/reconcile.js';
import { nameIn, type Source } from './view.js';

function childAt(parent: Catalog, ref: EntryRef): Catalog | undefined {
  const entry = parent.entry.sibling(ref);
  return [...parent.mounted].find((child) => child.entry.is(entry)) ?? catalogAt(entry);
}

/** A source, and after it all that are mounted in it at any depth. */
export function withMounts(source: Source, above: readonly Catalog[] = []): Source[] {
  const { catalog } = source;
  const path = [...above, catalog];

  const included = new Set<Catalog>();

  const mounted = (catalog.isLive ? catalog.mounts() : []).flatMap((one) => {
    const child = childAt(catalog, one.child);
    if (!child?.isLive || path.includes(child)) return [];
    if (one.inclusion && included.size === included.add(child).size) return [];

    // Where a registry is exposed already, one more label would make each of its series a new one.
    const exposedAs = one.inclusion ? child.current().exposedAs : undefined;
    const inner: Source = {
      catalog: child,
      prefix: joinKeys(source.prefix, one.prefix),
      nameTags: overlay(source.nameTags, one.tags),
      tags: overlay(exposedAs ? [] : source.tags, child.tags()),
      inclusion: one.inclusion
        ? {
            depth: (source.inclusion?.depth ?? 0) + 1,
            exposedAs: exposedAs ?? (one.replaces ? source.inclusion?.exposedAs : undefined),
            replaces: one.replaces ? catalog : undefined,
          }
        : source.inclusion,
    };
    return withMounts(inner, path);
  });

  return [source, ...mounted];
}

export function sourcesOf(catalog: Catalog): Source[] {
  return withMounts({ catalog, prefix: '', nameTags: [], tags: catalog.tags() });
}

/** Without what is included, which a registry shows but does not make or remove. */
export function ownSourcesOf(catalog: Catalog): Source[] {
  return sourcesOf(catalog).filter(({ inclusion }) => !inclusion);
}

function namesIn(sources: readonly Source[]): string[] {
  return sources.flatMap((source) =>
    runAtOnce(source.catalog.rows()).flatMap(({ seriesList }) =>
      seriesList.tagKeys.map((own) => {
        const { key, tagKey } = nameIn(source, seriesList.key, own);
        return nameText(key, decodeTags(tagKey));
      }),
    ),
  );
}

function isAt({ key, pairs }: ParsedName, mount: Mount): boolean {
  return !mount.inclusion && mount.prefix === key && encodeTags(mount.tags) === encodeTags(pairs);
}

/** The sources that a child would bring. Throws if it cannot be mounted. */
function incomingSources(parent: Catalog, child: Catalog, { key, pairs }: ParsedName): Source[] {
  if (!parent.isLive || !child.isLive) throw closedError();
  if (parent.engine !== child.engine) {
    throw conflict('The two registries are in different memories');
  }

  const incoming = withMounts({ catalog: child, prefix: key, nameTags: pairs, tags: [] });
  if (incoming.some(({ catalog }) => catalog.entry.is(parent.entry))) {
    throw conflict('A registry cannot be registered in itself, or in one that it holds');
  }

  return incoming;
}

export function mount(parent: Catalog, child: Catalog, { key, pairs }: ParsedName): void {
  const incoming = incomingSources(parent, child, { key, pairs });
  const present = new Set(namesIn(ownSourcesOf(parent)));
  const taken = namesIn(incoming).find((name) => present.has(name));
  if (taken !== undefined) {
    throw conflict(`${quote(taken)} is in both the parent and the child registry`);
  }

  for (const { catalog, prefix } of incoming) {
    for (const { seriesList } of runAtOnce(catalog.rows())) {
      parent.group?.vet(parent, joinKeys(prefix, seriesList.key), seriesList.definition.kind);
    }
  }

  addMount(parent, child, { prefix: key, tags: pairs, child: child.entry.ref });
}

function addMount(parent: Catalog, child: Catalog, added: Mount): void {
  parent.mounted.add(child);
  if (isKept(parent)) keepCatalog(child);

  const name = { key: added.prefix, pairs: added.tags };
  parent.changeMounts((mounts) => [
    ...mounts.filter((other) => {
      const held = childAt(parent, other.child);
      return held?.isLive && !(held === child && !added.inclusion && isAt(name, other));
    }),
    added,
  ]);
}

/** Shows all of a child in its parent. Returns a function that undoes it. */
export function include(parent: Catalog, child: Catalog, replaces?: boolean): () => void {
  incomingSources(parent, child, { key: '', pairs: [] });

  const inclusion = parent.engine.uniqueKey();
  addMount(parent, child, { prefix: '', tags: [], child: child.entry.ref, inclusion, replaces });
  return () => void removeMounts(parent, (one) => one.inclusion === inclusion);
}

/** True if a registry was mounted under exactly this prefix. It is not changed itself. */
export function unmount(parent: Catalog, prefix: ParsedName): boolean {
  return removeMounts(parent, (one) => isAt(prefix, one));
}

function removeMounts(parent: Catalog, matches: (mount: Mount) => boolean): boolean {
  if (!parent.mounts().some(matches)) return false;

  parent.changeMounts((mounts) => mounts.filter((one) => !matches(one)));
  const left = new Set(parent.mounts().map((one) => childAt(parent, one.child)));
  for (const child of parent.mounted) {
    if (!left.has(child)) parent.mounted.delete(child);
  }
  return true;
}

/** The catalog in which a name exists through a mount, and the name there. Else the given ones. */
export function locate(catalog: Catalog, name: ParsedName): [Catalog, ParsedName] {
  if (catalog.mounts().length === 0) return [catalog, name];

  for (const { catalog: child, prefix, nameTags } of ownSourcesOf(catalog).slice(1)) {
    if (prefix !== '' && !name.key.startsWith(`${prefix}.`)) continue;

    const key = name.key.slice(prefix === '' ? 0 : prefix.length + 1);
    const pairs = name.pairs.filter(
      ([tag, value]) => !nameTags.some((own) => own[0] === tag && own[1] === value),
    );
    if (pairs.length + nameTags.length === name.pairs.length && child.families.find(key)) {
      return [child, { key, pairs }];
    }
  }
  return [catalog, name];
}
