import { stepDone, type Steps } from '../../base/steps.js';
import { familyId } from '../../catalog/definitions/reconcile.js';
import { matchRows } from '../../catalog/series/series-list.js';
import { nameText } from '../../names/metric-name.js';
import { decodeTags, type TagPairs } from '../../names/tags.js';
import type { Columns } from '../../snapshot/columns.js';
import { distinctNames } from '../distinct-names.js';
import type { AttributeCode, Report } from './report.js';

/** A series' name in one format. `tags` is empty where the stem holds them. */
export interface Spelling {
  readonly stem: string;
  readonly tags: string;
}

/** How one format writes names. */
export interface Dialect {
  /** The mark, mostly empty, must change the result. */
  spell(key: string, tags: TagPairs, mark: string): Spelling;
  /** A string that is the same for two values just if the receiver would store them as one. */
  identify(name: Spelling, code: AttributeCode | undefined): string;
}

export interface NamedSeries extends Spelling {
  readonly columns: Columns;
  readonly row: number;
}

interface NamedFamily {
  readonly tagKeys: readonly string[];
  readonly codes: readonly AttributeCode[];
  readonly names: Spelling[];
}

/** The names of one report. */
interface Naming {
  /** By family id, in the order of the report. */
  readonly families: Map<string, NamedFamily>;
  /** A hash of each value's identity. The identities themselves would take three times the memory. */
  readonly taken: Set<number>;
  /** Those that have had a part in a clash. When one of them goes, another name may change. */
  readonly contested: Set<number>;
}

/** Two FNV-1a hashes in one float. A false match costs only time: all is then named again. */
function hashOf(identity: string): number {
  let low = 0x811c9dc5;
  let high = 0;
  for (let index = 0; index < identity.length; index++) {
    low = Math.imul(low ^ identity.charCodeAt(index), 0x01000193);
    high = Math.imul(high ^ (low >>> 15), 0x9e3779b1);
  }
  return (high >>> 11) * 2 ** 32 + (low >>> 0);
}

function emptyNaming(): Naming {
  return { families: new Map(), taken: new Set(), contested: new Set() };
}

function idOf({ seriesList }: Columns): string {
  return familyId(seriesList.key, seriesList.definition);
}

function codesOf(report: Report, { seriesList }: Columns): AttributeCode[] {
  return report.style.attributesOf(seriesList.definition.kind).map(({ code }) => code);
}

function* pairUp(report: Report, { families }: Naming): IterableIterator<NamedSeries> {
  for (const columns of report.columns) {
    const { names } = families.get(idOf(columns))!;
    for (const [row, { stem, tags }] of names.entries()) yield { stem, tags, columns, row };
  }
}

/** Names the series of one reporter's reports, so that no two of their values meet. */
export class Namer {
  readonly #dialect: Dialect;
  #last: Naming | undefined;

  constructor(dialect: Dialect) {
    this.#dialect = dialect;
  }

  *name(report: Report): Steps<IterableIterator<NamedSeries>> {
    // An update changes it, and may be left half done.
    const last = this.#last ?? emptyNaming();
    this.#last = undefined;

    this.#last = (yield* this.#update(last, report)) ?? (yield* this.#nameAll(report));
    return pairUp(report, this.#last);
  }

  /** Names just the new series. Undefined if a series that came or went has to do with a clash. */
  *#update(last: Naming, report: Report): Steps<Naming | undefined> {
    const { taken, contested } = last;
    const families = new Map<string, NamedFamily>();
    const added: [columns: Columns, family: NamedFamily, row: number][] = [];
    const left = new Map(last.families);

    for (const columns of report.columns) {
      const id = idOf(columns);
      const { tagKeys } = columns.seriesList;
      const earlier = left.get(id);
      left.delete(id);

      if (earlier?.tagKeys === tagKeys) {
        families.set(id, earlier);
        continue;
      }

      const rows = matchRows(earlier?.tagKeys ?? [], tagKeys);
      const family = {
        tagKeys,
        codes: codesOf(report, columns),
        names: new Array<Spelling>(rows.length),
      };
      const kept = new Uint8Array(earlier?.names.length ?? 0);
      rows.forEach((before, row) => {
        if (before < 0) return void added.push([columns, family, row]);
        family.names[row] = earlier!.names[before]!;
        kept[before] = 1;
      });

      families.set(id, family);
      if (earlier) {
        left.set(id, { ...earlier, names: earlier.names.filter((_, row) => !kept[row]) });
      }
    }

    for (const { names, codes } of left.values()) {
      for (const name of names) {
        const hashes = this.#identitiesOf(name, codes).map(hashOf);
        if (hashes.some((hash) => contested.has(hash))) return undefined;
        for (const hash of hashes) taken.delete(hash);
        if (stepDone()) yield;
      }
    }

    for (const [columns, { tagKeys, codes, names }, row] of added) {
      const name = this.#dialect.spell(report.keyOf(columns), decodeTags(tagKeys[row]!), '');
      const hashes = this.#identitiesOf(name, codes).map(hashOf);
      if (hashes.some((hash) => taken.has(hash))) return undefined;
      for (const hash of hashes) taken.add(hash);

      names[row] = name;
      if (stepDone()) yield;
    }
    return { families, taken, contested };
  }

  /** The names that the format leaves as they are go first, and so are the last to need a mark. */
  *#nameAll(report: Report): Steps<Naming> {
    const naming = emptyNaming();
    for (const columns of report.columns) {
      const { tagKeys } = columns.seriesList;
      const names = new Array<Spelling>(tagKeys.length);
      naming.families.set(idOf(columns), { tagKeys, codes: codesOf(report, columns), names });
    }

    const identities = new Set<string>();
    for (const intactOnly of [true, false]) {
      for (const columns of report.columns) {
        const { tagKeys, codes, names } = naming.families.get(idOf(columns))!;
        const key = report.keyOf(columns);

        for (const [row, tagKey] of tagKeys.entries()) {
          if (names[row]) continue;

          const tags = decodeTags(tagKey);
          if (!intactOnly || this.#dialect.spell(key, tags, '').stem === key) {
            names[row] = this.#nameApart(key, tags, codes, identities, naming);
          }
          if (stepDone()) yield;
        }
      }
    }
    return naming;
  }

  /** Marks the name until none of its values has one of the `identities`, and adds its own. */
  #nameApart(
    key: string,
    tags: TagPairs,
    codes: readonly AttributeCode[],
    identities: Set<string>,
    { taken, contested }: Naming,
  ): Spelling {
    const attempts: { name: Spelling; spelled: [string, ...string[]] }[] = [];
    const spell = (mark: string): [string, ...string[]] => {
      const name = this.#dialect.spell(key, tags, mark);
      attempts.push({ name, spelled: this.#identitiesOf(name, codes) });
      return attempts.at(-1)!.spelled;
    };
    distinctNames([{ original: nameText(key, tags), intact: true, spell }], identities);

    const { name, spelled } = attempts.at(-1)!;
    for (const identity of spelled) taken.add(hashOf(identity));
    if (attempts.length > 1) {
      for (const identity of attempts.flatMap((one) => one.spelled)) {
        contested.add(hashOf(identity));
      }
    }
    return name;
  }

  /** One for each value of a series. */
  #identitiesOf(name: Spelling, codes: readonly AttributeCode[]): [string, ...string[]] {
    const rest = codes.slice(1).map((code) => this.#dialect.identify(name, code));
    return [this.#dialect.identify(name, codes[0]), ...rest];
  }
}
