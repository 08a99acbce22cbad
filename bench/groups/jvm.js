// It runs only when named, and needs: apt-get install default-jdk-headless libdropwizard-metrics-java

import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { latencies } from '../data.js';
import { fasterBy } from '../goals.js';
import {
  caseName,
  KINDS,
  MEASURED_MILLIS,
  throughputCases,
  WARM_UP_MILLIS,
} from '../throughput.js';

const JARS = ['/usr/share/java/metrics-core.jar', '/usr/share/java/slf4j-api.jar'];
const PROGRAM = fileURLToPath(new URL('../Throughput.java', import.meta.url));

function onTheJvm(kind, threads) {
  const missing = JARS.find((jar) => !existsSync(jar));
  if (missing) {
    throw new Error(`There is no ${missing}: apt-get install libdropwizard-metrics-java`);
  }

  const args = ['-cp', JARS.join(':'), PROGRAM, kind, threads, WARM_UP_MILLIS, MEASURED_MILLIS];
  return Number(execFileSync('java', args, { input: latencies().join(' '), encoding: 'utf8' }));
}

export default {
  title: 'Wall time a record, beside Dropwizard Metrics on the JVM',
  optional: true,
  goals: KINDS.filter((kind) => kind !== 'counter').flatMap((kind) =>
    [1, 2].map((threads) =>
      fasterBy(
        caseName('shardmeter', kind, threads),
        3,
        new RegExp(caseName('Dropwizard', kind, threads)),
      ),
    ),
  ),
  cases: { ...throughputCases(), ...throughputCases('Dropwizard', onTheJvm) },
};
