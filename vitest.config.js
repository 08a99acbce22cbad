import { availableParallelism } from 'node:os';
import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';
import { INTEGRATION_TESTS, isNewest, NEWEST_MANIFEST } from './test/newest/integrations.js';

/** Leads a test's imports to the major versions in test/newest. */
const newestVersions = {
  name: 'newest-versions',
  enforce: 'pre',
  resolveId(source) {
    return isNewest(source) ? this.resolve(source, fileURLToPath(NEWEST_MANIFEST)) : undefined;
  },
};

/** Does the same for what Node loads: the built package's peers, workers and child processes. */
const LEAD_IMPORTS = `--import=${new URL('test/newest/lead-imports.js', import.meta.url)}`;

/** Tests start hundreds of processes, and few need certificates, which take 60 ms to load. */
const NO_CERTIFICATES = { NODE_EXTRA_CA_CERTS: '' };

/** Packs once, for all tests that install the package. */
const globalSetup = 'test/support/pack.ts';

const shared = {
  // Tests use the built package as Node loads it, so that they and their workers run the same code.
  server: { deps: { external: [/\/dist\//] } },
  execArgv: ['--expose-gc'],
  testTimeout: 60_000,
  hookTimeout: 600_000,
};

export default defineConfig({
  test: {
    projects: [
      {
        test: {
          ...shared,
          name: 'unit',
          include: ['test/**/*.test.ts'],
          exclude: ['test/interop/**', 'test/newest/**', 'test/package/**', 'test/stress/**'],
          // Most of these tests wait for a child process or a timer, which leaves a core idle.
          maxWorkers: availableParallelism() + 1,
          env: NO_CERTIFICATES,
        },
      },
      // The integrations' tests again. Most of these versions need Node 22 or later.
      {
        plugins: [newestVersions],
        test: {
          ...shared,
          name: 'newest',
          include: [...INTEGRATION_TESTS, 'test/newest/*.test.ts'],
          execArgv: [...shared.execArgv, LEAD_IMPORTS],
          env: { ...NO_CERTIFICATES, NODE_OPTIONS: LEAD_IMPORTS },
        },
      },
      // What packs, installs or bundles.
      { test: { ...shared, name: 'package', globalSetup, include: ['test/package/**/*.test.ts'] } },
      {
        test: {
          ...shared,
          name: 'interop',
          globalSetup,
          // The loggers are real too, but need no installing, so both projects run their tests.
          include: ['test/interop/**/*.test.ts', 'test/reporters/logger-reporter.test.ts'],
          fileParallelism: false,
        },
      },
    ],
  },
});
