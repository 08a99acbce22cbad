// Graphite's two protocols: lines of `path value seconds`, and Python pickles of the same.

import type { TagPairs } from '../../names/tags.js';
import type { Dialect, NamedSeries, Spelling } from './namer.js';
import { pickleFrames, pickleItem } from './pickle.js';
import type { Report } from './report.js';
import { fit, percentEscape, tagPath, valuePath } from './spelling.js';

/** Carbon closes the connection on a longer one. */
export const LONGEST_LINE = 16_384;

/** Each node of a path becomes the name of a file or folder, which has at most 255 bytes. */
const LONGEST_NODE = 240;
const LONGEST_PATH = 1000;

const ATTRIBUTE_TAG = 'metricattribute';

/** Carbon refuses a tag without a value. */
const EMPTY_VALUE = '(empty)';

/** Carbon overwrites the tag `name`, and splits a line at control characters as well as spaces. */
const RESERVED_TAG = new RegExp(`^_*(name|${ATTRIBUTE_TAG})$`);
const NOT_IN_TAG_NAME = /[\s\p{Cc};!^="]/gu;
const NOT_IN_TAG_VALUE = /[\s\p{Cc};"]|^~/gu;

function cleanKey(key: string): string {
  // To Carbon a slash is a dot, a semicolon or a quote begins tags, and a leading tilde is nothing.
  const cleaned = key
    .trim()
    .replace(/[\s\p{Cc}]+/gu, '-')
    .replace(/[/\\;"]|^~/g, '_');
  return cleaned || '_';
}

function fitPath(path: string): string {
  const nodes = path.split('.').map((node) => fit(node, LONGEST_NODE));
  return fit(nodes.join('.'), LONGEST_PATH);
}

function tagText([name, value]: TagPairs[number]): string {
  const tagName = percentEscape(name.replace(RESERVED_TAG, '_$&'), NOT_IN_TAG_NAME);
  return `;${tagName}=${percentEscape(value, NOT_IN_TAG_VALUE) || EMPTY_VALUE}`;
}

export class GraphiteFormat implements Dialect {
  readonly #tagsInPath: boolean;
  readonly #attributeAsTag: boolean;

  constructor(tagsInPath: boolean, attributeAsTag: boolean) {
    this.#tagsInPath = tagsInPath;
    this.#attributeAsTag = attributeAsTag;
  }

  spell(key: string, tags: TagPairs, mark: string): Spelling {
    return this.#tagsInPath
      ? { stem: fitPath(cleanKey(key) + tagPath(tags) + mark), tags: '' }
      : { stem: fitPath(cleanKey(key) + mark), tags: tags.map(tagText).join('') };
  }

  /** On disk, an empty node is no node. */
  identify(name: Spelling, code: string | undefined): string {
    const path = this.#pathOf(name, code);
    return path.includes(';') ? path : path.replace(/(?<=^|\.)\./g, '');
  }

  *lines(report: Report, series: Iterable<NamedSeries>): Generator<string> {
    const end = ` ${report.seconds}\n`;
    for (const one of series) {
      for (const { attribute, value } of report.pointsOf(one.columns, one.row)) {
        yield `${this.#pathOf(one, attribute?.code)} ${value}${end}`;
      }
    }
  }

  pickles(report: Report, series: Iterable<NamedSeries>): Iterable<Buffer> {
    return pickleFrames(this.#pickledItems(report, series));
  }

  *#pickledItems(report: Report, series: Iterable<NamedSeries>): Generator<Buffer> {
    for (const one of series) {
      for (const { attribute, value } of report.pointsOf(one.columns, one.row)) {
        yield pickleItem(this.#pathOf(one, attribute?.code), report.seconds, value);
      }
    }
  }

  #pathOf({ stem, tags }: Spelling, code: string | undefined): string {
    return this.#attributeAsTag && code !== undefined
      ? `${stem}${tags};${ATTRIBUTE_TAG}=${code}`
      : valuePath(stem, code) + tags;
  }
}
