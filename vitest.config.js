import { availableParallelism } from 'node:os';
import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';
import newest from './test/newest/package.json' with { type: 'json' };

/** Leads a test's imports to the major versions in test/newest. */
const newestVersions = {
  name: 'newest-versions',
  enforce: 'pre',
  resolveId(source) {
    const [name] = /^(@[^/]+\/)?[^/]*/.exec(source);
    if (!(name in newest.dependencies)) return undefined;

    return this.resolve(
      source,
      fileURLToPath(new URL('test/newest/package.json', import.meta.url)),
    );
  },
};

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
          exclude: ['test/interop/**', 'test/package/**', 'test/stress/**'],
          // Most of these tests wait for a child process or a timer, which leaves a core idle.
          maxWorkers: availableParallelism() + 1,
          // They start hundreds of processes, and none needs certificates, which take 60 ms to load.
          env: { NODE_EXTRA_CA_CERTS: '' },
        },
      },
      // The integrations' tests again. Most of these versions need Node 22 or later.
      {
        plugins: [newestVersions],
        test: {
          ...shared,
          name: 'newest',
          include: ['test/instrument/koa-and-hono.test.ts', 'test/monitor/*.test.ts'],
        },
      },
      // What packs, installs or bundles.
      { test: { ...shared, name: 'package', include: ['test/package/**/*.test.ts'] } },
      {
        test: {
          ...shared,
          name: 'interop',
          // The loggers are real too, but need no installing, so both projects run their tests.
          include: ['test/interop/**/*.test.ts', 'test/reporters/logger-reporter.test.ts'],
          fileParallelism: false,
        },
      },
    ],
  },
});
