// Each target gives a function that makes a spoiled input, and one that reads it and uses the result.
// The CommonJS build has a file for each module, which gives the parsers that are not exported.

import assert from 'node:assert/strict';
import fs from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';

const require = createRequire(import.meta.url);
const load = (path) => require(`../../../dist/cjs/${path}.js`);
const fixture = (path) => fs.readFileSync(new URL(`../../fixtures/${path}`, import.meta.url));

const { MetricRegistry, RegistrySnapshot } = load('index');
const { renderPrometheus } = load('prometheus');
const { runAtOnce } = load('base/steps');
const { BodyReader } = load('snapshot/codec/body-reader');
const { BodyWriter } = load('snapshot/codec/body-writer');
const { BODY_AT, frameLength, frameOf } = load('snapshot/codec/frame');

const SNAPSHOT = fixture('snapshot-v1.bin');
const VARIED = RegistrySnapshot.deserialize(SNAPSHOT);

/** Whatever was accepted must be fit for every use. */
async function use(snapshot) {
  try {
    JSON.stringify(snapshot);
    for (const format of ['openmetrics', 'protobuf']) await renderPrometheus(snapshot, { format });
    RegistrySnapshot.deserialize(RegistrySnapshot.merge([snapshot, snapshot]).serialize());
    snapshot.since(snapshot);
  } catch (cause) {
    throw new Error('What was accepted cannot be used', { cause });
  }
}

/** Spoils the body of a serialised snapshot: its bytes, or an outline, gauge or exemplar in it. */
function spoilBody(body, mutations) {
  if (mutations.below(2) === 0) return mutations.ofBytes(body);

  // Each JSON follows a varint for its length. Only the outline, which is first, needs two bytes.
  const others = body.toString('latin1').matchAll(/.(\{"value"|\[\{"pairs")/gs);
  const start = mutations.pick([0, 0, ...Array.from(others, ({ index }) => index)]);
  const json = new BodyReader(body.subarray(start)).string();
  const end = body.indexOf(json, start) + Buffer.byteLength(json);

  const writer = new BodyWriter(0);
  writer.encodedJson(mutations.ofJson(json));
  return Buffer.concat([body.subarray(0, start), writer.written, body.subarray(end)]);
}

const scrapeIn = (format, read) => async () => {
  const scrape = Buffer.from(await renderPrometheus(VARIED, { format }));
  return { make: (mutations) => mutations.ofBytes(scrape), read };
};

const readText = (bytes) => load('cli/prometheus-text').readPrometheusText(String(bytes));

function serialisedSnapshots() {
  return {
    // Most get a checksum that holds, or nothing past it would be tried.
    make: (mutations) =>
      mutations.below(10) === 0
        ? mutations.ofBytes(SNAPSHOT)
        : frameOf(spoilBody(SNAPSHOT.subarray(BODY_AT), mutations)),
    read: (bytes) => use(RegistrySnapshot.deserialize(bytes)),
  };
}

/** It reads the plan and starts nothing, so no input opens a socket or a file. */
function properties() {
  const { decode } = load('config/files/decode');
  const { parseProperties } = load('config/files/properties');
  const { Origin } = load('config/origin');
  const { Setting } = load('config/setting');
  const vocabulary = {
    reporters: load('config/reporter-types').reporterTypes(),
    metricSets: load('config/metric-set-types').METRIC_SET_TYPES,
  };
  const env = { PORT: '2003', FOLDER: 'reports', TOKEN: 'a-token-of-some-length' };
  const valid = fixture('config/version-1.properties');

  return {
    make: (mutations) => mutations.ofBytes(valid),
    read(bytes) {
      const tree = parseProperties('file', decode('file', bytes));
      load('config/plan').readPlan(new Setting(new Origin('file', env), tree), vocabulary);
    },
  };
}

/** A process's file that has removals, and the `retired` that its death leaves. */
function validClusterFiles(directory) {
  const registry = new MetricRegistry();
  const family = registry.timerFamily('rtt', ['id'], { expireAfter: '1h' });
  for (const id of [1, 2]) family.with({ id }).update(id, 'seconds');
  registry.gauge('queue').setValue(1);

  const view = load('cluster').joinCluster({ group: 'fuzz', directory, registry, period: '5m' });
  family.remove({ id: 1 });
  view.leave();

  const path = join(directory, fs.readdirSync(directory)[0]);
  const name = fs.readdirSync(path).find((file) => file.startsWith(`${process.pid}-`));
  const published = fs.readFileSync(join(path, name));
  fs.renameSync(join(path, name), join(path, DEAD));
  fold(new (load('cluster/connection').Connection)(path));
  return { path, published, retired: fs.readFileSync(join(path, 'retired')) };
}

/** No process has a pid this high. */
const DEAD = '2000000000-0000000000000000';
const LIVE = `${process.pid}-0000000000000000`;

function fold(connection) {
  runAtOnce(new (load('cluster/compactor').Compactor)(connection, LIVE).compact());
}

function spoilFile(bytes, mutations) {
  if (mutations.below(10) === 0) return mutations.ofBytes(bytes);

  const frames = [];
  for (let rest = bytes; rest.length > 0; rest = rest.subarray(frames.at(-1).length)) {
    frames.push(rest.subarray(0, frameLength(rest)));
  }

  // The stamp and the index are JSON, and the rest are pages.
  const at = mutations.pick([0, 1, 1, mutations.below(frames.length)]);
  const body = frames[at].subarray(BODY_AT);
  frames[at] = frameOf(at < 2 ? mutations.ofJson(body) : spoilBody(body, mutations));
  return Buffer.concat(frames);
}

/** A bad file is passed over with a warning, whose cause counts as the refusal. Scrapes go on. */
function clusterFiles(directory) {
  const { path, published, retired } = validClusterFiles(directory);
  const valid = { retired, [LIVE]: published, [DEAD.replace(/0$/, '1')]: published };
  let spoiled;

  return {
    make(mutations) {
      spoiled = mutations.pick(Object.keys(valid));
      return spoilFile(valid[spoiled], mutations);
    },

    async read(bytes) {
      for (const [name, content] of Object.entries({ ...valid, [spoiled]: bytes })) {
        fs.writeFileSync(join(path, name), content);
      }

      const causes = [];
      const connection = new (load('cluster/connection').Connection)(path);
      connection.warnings.warn = (_, cause) => cause && causes.push(cause);
      const merger = new (load('cluster/merger').Merger)(connection, new MetricRegistry(), 1e9);

      try {
        await use(merger.snapshot());
        const damaged = causes.length;
        fold(connection);
        merger.snapshot();
        assert.ok(damaged > 0 || causes.length === 0, `A fold wrote a bad file: ${causes[0]}`);
      } catch (cause) {
        throw new Error('One bad file failed a scrape or a fold', { cause });
      }
      if (causes.length > 0) throw causes[0];
    },
  };
}

export const TARGETS = {
  'Prometheus text': scrapeIn('text', readText),
  OpenMetrics: scrapeIn('openmetrics', readText),
  protobuf: scrapeIn('protobuf', load('cli/prometheus-protobuf').readPrometheusProtobuf),
  'serialised snapshots': serialisedSnapshots,
  "the cluster's files": clusterFiles,
  '.properties': properties,
};
