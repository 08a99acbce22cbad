import { stepDone, type Steps } from '../../base/steps.js';
import type { SeriesList } from '../../catalog/family-entry.js';
import { nameText } from '../../names/metric-name.js';
import { decodeTags, type TagPairs } from '../../names/tags.js';
import type { Columns } from '../../snapshot/columns.js';
import { distinctNames } from '../distinct-names.js';
import type { AttributeCode, Report } from './report.js';

/** About how many counters could be read in the time it takes to name one series. */
const NAMING_COST = 128;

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

function sameSeries(a: SeriesList, b: SeriesList | undefined): boolean {
  if (a === b) return true;

  // A filter makes a new series list for each snapshot.
  return (
    a.key === b?.key &&
    a.definition.kind === b.definition.kind &&
    a.tagKeys.length === b.tagKeys.length &&
    a.tagKeys.every((tagKey, row) => tagKey === b.tagKeys[row])
  );
}

function* pairUp(report: Report, names: readonly Spelling[][]): IterableIterator<NamedSeries> {
  for (const [index, columns] of report.columns.entries()) {
    for (const [row, { stem, tags }] of names[index]!.entries()) yield { stem, tags, columns, row };
  }
}

/** Names the series of one reporter's reports, so that no two of their values meet. */
export class Namer {
  readonly #dialect: Dialect;

  /** The names of the last report, which serve until its series change. */
  #seriesLists: readonly SeriesList[] = [];
  #names: readonly Spelling[][] = [];

  constructor(dialect: Dialect) {
    this.#dialect = dialect;
  }

  *name(report: Report): Steps<IterableIterator<NamedSeries>> {
    const seriesLists = report.columns.map(({ seriesList }) => seriesList);
    const unchanged =
      seriesLists.length === this.#seriesLists.length &&
      seriesLists.every((seriesList, index) => sameSeries(seriesList, this.#seriesLists[index]));

    if (!unchanged) this.#names = yield* this.#spellAll(report);
    this.#seriesLists = seriesLists;
    return pairUp(report, this.#names);
  }

  /** The names that the format leaves as they are go first, and so are the last to need a mark. */
  *#spellAll(report: Report): Steps<Spelling[][]> {
    const names = report.columns.map(
      ({ seriesList }) => new Array<Spelling>(seriesList.tagKeys.length),
    );
    const taken = new Set<string>();

    for (const intactOnly of [true, false]) {
      for (const [index, columns] of report.columns.entries()) {
        const { definition, tagKeys } = columns.seriesList;
        const key = report.keyOf(columns);
        const codes = report.style.attributesOf(definition.kind).map(({ code }) => code);

        for (const [row, tagKey] of tagKeys.entries()) {
          if (names[index]![row]) continue;

          const tags = decodeTags(tagKey);
          if (!intactOnly || this.#dialect.spell(key, tags, '').stem === key) {
            names[index]![row] = this.#claim(key, tags, codes, taken);
          }
          if (stepDone(NAMING_COST)) yield;
        }
      }
    }
    return names;
  }

  #claim(key: string, tags: TagPairs, codes: AttributeCode[], taken: Set<string>): Spelling {
    const dialect = this.#dialect;
    let name!: Spelling;

    const spell = (mark: string): [string, ...string[]] => {
      name = dialect.spell(key, tags, mark);
      const rest = codes.slice(1).map((code) => dialect.identify(name, code));
      return [dialect.identify(name, codes[0]), ...rest];
    };
    distinctNames([{ original: nameText(key, tags), intact: true, spell }], taken);
    return name;
  }
}
