// Each StatsD server changes or drops some of what it is sent. These dialects spell a series so that
// its server stores the name as it is, and tell which names that server would take for one.

import type { TagPairs } from '../../names/tags.js';
import { labelsOf } from '../prometheus/label-names.js';
import type { Dialect } from './namer.js';
import { fit, markOf, percentEscape, plainPath, valuePath } from './spelling.js';

export const STATSD_SERVERS = ['etsy', 'statsd_exporter', 'datadog'] as const;

export type StatsdServer = (typeof STATSD_SERVERS)[number];

/** Datadog cuts a name or a tag after 200 characters, and collectd a name after 127. */
const LONGEST_IN_DATADOG = 200;
const LONGEST_IN_COLLECTD = 127;
const LONGEST_SUFFIX = '.mean_rate'.length;

const NOT_IN_TAG_NAME = /[\p{Cc},|#:]/gu;
const NOT_IN_TAG_VALUE = /[\p{Cc},|#]/gu;

/** statsd_exporter drops a tag that has no value. */
const EMPTY_VALUE = '(empty)';

/** The agent takes these tags out of a line, and files the series under another host or container. */
const DATADOG_OWN_TAG = /^(exported_)*(host$|dd\.internal\.)/;

interface Rules {
  /** The name under which the server stores a path. */
  storedName(path: string): string;
  /** Each as `name:value`. */
  tagTexts(tags: TagPairs): string[];
}

function tagText([name, value]: TagPairs[number]): string {
  const text = `${percentEscape(name, NOT_IN_TAG_NAME)}:${percentEscape(value, NOT_IN_TAG_VALUE)}`;
  return fit(value === '' ? text.slice(0, -1) : text, LONGEST_IN_DATADOG);
}

function prometheusName(path: string): string {
  return path.replace(/-+|\W/g, '_').replace(/^\d/, '_$&');
}

function prometheusTags(tags: TagPairs): string[] {
  return labelsOf(tags)
    .map(([name, value]) => tagText([name, value || EMPTY_VALUE]))
    .sort();
}

function datadogName(path: string): string {
  return path
    .replace(/^[^a-z]+/i, '')
    .replace(/[_-]+/g, '_')
    .replace(/_?\._?/g, '.')
    .replace(/_$/, '');
}

/** Lower case, and a mark if more than the case had to change. */
function datadogWord(text: string, forbidden: RegExp): string {
  const lower = text.toLowerCase();
  const cleaned = lower
    .replace(forbidden, '_')
    .replace(/_+/g, '_')
    .replace(/[_:]+$/, '');
  return cleaned === lower ? lower : cleaned + markOf(text);
}

function datadogTag([name, value]: TagPairs[number]): string {
  const word = datadogWord(name, /[^\p{L}\p{Nd}./-]/gu);
  const isKept = /^\p{L}/u.test(word) && !DATADOG_OWN_TAG.test(word);
  const tagName = isKept ? word : `exported_${word}`;

  const text = value === '' ? tagName : `${tagName}:${datadogWord(value, /[^\p{L}\p{Nd}./:-]/gu)}`;
  return fit(text, LONGEST_IN_DATADOG).replace(/_+/g, '_');
}

const PLAIN_RULES: Rules = { storedName: (path) => path, tagTexts: (tags) => tags.map(tagText) };

const RULES: Record<StatsdServer, Rules> = {
  // It hands its names to Graphite, where an empty node is no node.
  etsy: { ...PLAIN_RULES, storedName: (path) => path.replace(/(?<=^|\.)\.|\.+$/g, '') },
  statsd_exporter: { storedName: prometheusName, tagTexts: prometheusTags },
  datadog: { storedName: datadogName, tagTexts: (tags) => tags.map(datadogTag).sort() },
};

/** Datadog drops what comes before a name's first letter, and refuses a name that has none. */
function startingWithLetter(key: string): string {
  return /^[a-z]/i.test(key) ? key : `m_${key}`;
}

export function statsdDialect(server: StatsdServer | undefined, tagsInPath: boolean): Dialect {
  const rules = server ? RULES[server] : PLAIN_RULES;

  // etsy's server deletes most characters from a tag.
  const inPath = tagsInPath || server === 'etsy';
  const longestStem = (inPath ? LONGEST_IN_COLLECTD : LONGEST_IN_DATADOG) - LONGEST_SUFFIX;

  return {
    spell(key, tags, mark) {
      const name = server === 'datadog' ? startingWithLetter(key) : key;
      return {
        stem: fit(plainPath(name, inPath ? tags : []) + mark, longestStem),
        tags: inPath || tags.length === 0 ? '' : `|#${rules.tagTexts(tags).join(',')}`,
      };
    },
    identify: ({ stem, tags }, code) => rules.storedName(valuePath(stem, code)) + tags,
  };
}
