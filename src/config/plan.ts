// From a config's tree to what it asks for. All of it is checked before anything starts.

import type { RegistryOptions } from '../catalog/catalog-store.js';
import type { MetricRegistry } from '../registry/registry.js';
import type { Snapshotter } from '../snapshot/snapshot.js';
import { ADMIN_KEYS, type PlannedAdmin } from './admin.js';
import { CLUSTER_KEYS, type PlannedCluster } from './cluster.js';
import { INSPECT_KEYS, type PlannedInspection } from './inspect.js';
import type { Registered } from './metric-set-types.js';
import type { PartOptions, PartType, PartTypes } from './part-types.js';
import { type Reporter, REPORTER_KEYS } from './reporter-types.js';
import { reservoir } from './reservoirs.js';
import { readSection, readSwitch, type Section } from './section.js';
import type { Reader, Readers, Setting } from './setting.js';
import { findWord, suggest } from './spelling.js';
import { boolean, choice, number, tags, text } from './values.js';

/** The keys of one part, such as a reporter's `type` and the keys of that type. */
export type ConfigPart = Readonly<Record<string, unknown>>;

/** A config as an object. It has the keys of a file, and they are checked in the same way. */
export interface Config {
  readonly version?: number;
  readonly registries?: Readonly<Record<string, ConfigPart | null>>;
  readonly metricSets?: readonly (ConfigPart | string)[] | Readonly<Record<string, ConfigPart>>;
  readonly reporters?: readonly (ConfigPart | string)[] | Readonly<Record<string, ConfigPart>>;
  readonly decorators?: ConfigPart;
  readonly admin?: ConfigPart;
  readonly cluster?: ConfigPart | boolean | string;
  readonly inspect?: ConfigPart | boolean | string;
}

/** Of the keys and their meanings. A file without a version is of the first. */
const VERSION = 1;

const MOST_PARTS = 256;

/** The name of the registry `metrics`. */
export const DEFAULT_REGISTRY = 'default';

interface PlannedRegistry {
  readonly path: string;
  readonly name: string;
  readonly options: RegistryOptions;
}

export interface Part<T, R> {
  readonly path: string;
  readonly type: PartType<T, R>;
  readonly registry: string;
  readonly options: PartOptions;
}

export interface Plan {
  readonly registries: readonly PlannedRegistry[];
  readonly metricSets: readonly Part<Registered, MetricRegistry>[];
  readonly reporters: readonly Part<Reporter, Snapshotter>[];
  readonly decorators: Section<Readers> | undefined;
  readonly admin: PlannedAdmin | undefined;
  readonly cluster: PlannedCluster | undefined;
  readonly inspect: PlannedInspection | undefined;
}

interface Vocabulary {
  readonly metricSets: PartTypes<Registered, MetricRegistry>;
  readonly reporters: PartTypes<Reporter, Snapshotter>;
}

function checkVersion(setting: Setting): void {
  const version = number(setting);
  if (version === VERSION) return;
  throw setting.mustBe(`${VERSION}`, version > VERSION ? 'Upgrade shardmeter' : undefined);
}

function limited<T>(setting: Setting, entries: T[]): T[] {
  if (entries.length <= MOST_PARTS) return entries;
  throw setting.error(`may have ${MOST_PARTS} entries, not ${entries.length}`);
}

function readRegistries(section: Setting): PlannedRegistry[] {
  return limited(section, section.entries()).flatMap(([name, setting]) => {
    const options = setting.fields({ tags, defaultReservoir: reservoir });
    if (name !== DEFAULT_REGISTRY) return [{ path: setting.path, name, options }];
    if (Object.keys(options).length === 0) return [];

    throw setting.error('exists before any config is read, and takes no keys. Declare another');
  });
}

/** `label` is the part's key in a map, or the whole part if that is a string. It stands for a type. */
function readType<T, R>(
  setting: Setting,
  label: string | undefined,
  types: PartTypes<T, R>,
): PartType<T, R> {
  const names = Object.keys(types);
  const name = setting.field('type', choice(names)) ?? findWord(label ?? '', names);
  if (name !== undefined) return types[name]!;

  // A misspelt `type` is better told of as that.
  const keys = Object.values(types).flatMap(({ readers }) => Object.keys(readers));
  const known = [
    ...new Set(['type', 'registry', 'enabled', ...Object.keys(REPORTER_KEYS), ...keys]),
  ];
  const stray = setting.entries().find(([key]) => !findWord(key, known));
  if (stray) throw stray[1].error(`is not a key here. ${suggest(stray[0], known)}`);

  const advice = label === undefined ? `It is one of ${names.join(', ')}` : suggest(label, names);
  throw setting.error(`needs the key type. ${advice}`);
}

/** A list of parts, or a map from labels to parts. */
function partsOf<T, R>(
  types: PartTypes<T, R>,
  common: Readers,
  registries: string[],
): Reader<Part<T, R>[]> {
  const readPart = (setting: Setting, label?: string): Part<T, R>[] => {
    const { path } = setting;
    const typeOnly = label === undefined && !setting.isMap;
    if (!typeOnly && setting.field('enabled', boolean) === false) return [];

    const type = typeOnly
      ? types[choice(Object.keys(types))(setting)]!
      : readType(setting, label, types);
    const own = { type: text, enabled: boolean, registry: choice(registries) };
    const values: PartOptions = typeOnly
      ? {}
      : setting.fields({ ...common, ...type.readers, ...own });

    const missing = type.required?.find((key) => !(key in values));
    if (missing) throw setting.error(`needs the key ${missing}`);

    const registry = (values.registry as string | undefined) ?? DEFAULT_REGISTRY;
    for (const key of Object.keys(own)) delete values[key];
    return [{ path, type, registry, options: values }];
  };

  return (section) => {
    const entries = section.isMap ? section.entries() : [];
    if (entries.every(([key]) => /^\d+$/.test(key))) {
      return limited(section, section.items()).flatMap((item) =>
        item.isEmpty ? [] : readPart(item),
      );
    }

    if (entries.some(([key, value]) => findWord(key, ['type']) && !value.isMap)) {
      throw section.error('must be a list of parts, or a map from names to parts, not one part');
    }
    return limited(section, entries).flatMap(([label, setting]) => readPart(setting, label));
  };
}

export function readPlan(root: Setting, vocabulary: Vocabulary): Plan {
  // The version goes first, since a later one explains whatever else is not understood.
  root.field('version', checkVersion);

  const registries = root.field('registries', readRegistries) ?? [];
  const names = [DEFAULT_REGISTRY, ...registries.map(({ name }) => name)];

  const {
    metricSets = [],
    reporters = [],
    decorators,
    admin,
    cluster,
    inspect,
  } = root.fields({
    version: () => {},
    registries: () => {},
    metricSets: partsOf(vocabulary.metricSets, {}, names),
    reporters: partsOf(vocabulary.reporters, REPORTER_KEYS, names),
    decorators: (setting) => readSection(setting, {}, names),
    admin: (setting) => readSection(setting, ADMIN_KEYS, names),
    cluster: (setting) => readSwitch(setting, CLUSTER_KEYS, names),
    inspect: (setting) => readSwitch(setting, INSPECT_KEYS, names),
  });
  return { registries, metricSets, reporters, decorators, admin, cluster, inspect };
}
