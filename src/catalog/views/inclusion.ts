// A registry that is included in another shows there under its own names, and wins where both have one.

import { quote, warnOnce } from '../../base/errors.js';
import type { MetricDefinition } from '../../engine/definition.js';
import { exportedName, isRuntimeName, TOTAL } from '../../names/exported-name.js';
import type { Catalog, Settings } from '../catalog.js';
import type { FamilyEntry } from '../series/family-entry.js';

/** What the sources that came in by one `include` have in common. */
export interface Inclusion {
  /** How many inclusions lead to it. The deeper wins. */
  readonly depth: number;
  readonly exposedAs: Settings['exposedAs'];
  /** The catalog whose families it is meant to hide. */
  readonly replaces?: Catalog;
}

/** Formats cache by the identity of a definition, so each is derived once. */
const exposedDefinitions = {
  text: new WeakMap<MetricDefinition, MetricDefinition>(),
  openmetrics: new WeakMap<MetricDefinition, MetricDefinition>(),
};

/** The definition with which Prometheus gets a family just as its own registry exposes it. */
export function definitionIn(
  inclusion: Inclusion | undefined,
  key: string,
  definition: MetricDefinition,
): MetricDefinition {
  if (!inclusion?.exposedAs) return definition;

  const cache = exposedDefinitions[inclusion.exposedAs];
  let exposed = cache.get(definition);
  if (!exposed) {
    const needsTotal =
      inclusion.exposedAs === 'openmetrics' && definition.monotonic && !key.endsWith(TOTAL);
    const exportName = needsTotal ? key + TOTAL : undefined;
    exposed = {
      ...definition,
      verbatim: true,
      exportName,
      ...(definition.reservoir && { classicOnly: true }),
    };
    cache.set(definition, exposed);
  }
  return exposed;
}

/** The names that included families have taken, in one listing. The deepest must come first. */
export class NameClaims {
  readonly #byKey = new Map<string, Inclusion>();
  readonly #byName = new Map<string, { inclusion: Inclusion; runtime: boolean | undefined }>();

  /** False if the family is hidden by one that came earlier. */
  admits(
    inclusion: Inclusion | undefined,
    catalog: object,
    key: string,
    definition: MetricDefinition,
    family: FamilyEntry,
  ): boolean {
    if (!inclusion && this.#byKey.size === 0) return true;

    const { stem, suffix } = exportedName(key, definition);
    const name = stem + suffix;

    // A runtime metric stays under its own key, for the dashboard. Prometheus' formats leave it out.
    const named = this.#byName.get(name);
    const rival = this.#byKey.get(key) ?? (named?.runtime ? undefined : named?.inclusion);

    if (rival && rival !== inclusion) {
      if (rival.replaces !== catalog && !isRuntimeName(name)) {
        const message = `Two registries have ${quote(name)}, and only the included one's is shown`;
        warnOnce(family, 'SHARDMETER_CONFLICT', message);
      }
      return false;
    }

    if (inclusion) {
      this.#byKey.set(key, inclusion);
      if (!named) this.#byName.set(name, { inclusion, runtime: definition.runtime });
    }
    return true;
  }
}
