import { readFileSync } from 'node:fs';

export const NEWEST_MANIFEST = new URL('package.json', import.meta.url);

const { dependencies } = JSON.parse(readFileSync(NEWEST_MANIFEST, 'utf8'));

/** The tests that run on the versions of this folder too, and in `npm run test:latest`. */
export const INTEGRATION_TESTS = [
  'test/formats/opentelemetry.test.ts',
  'test/instrument/changed-libraries.test.ts',
  'test/instrument/decorators/nest.test.ts',
  'test/instrument/executor-functions.test.ts',
  'test/instrument/graphql.test.ts',
  'test/instrument/http-clients.test.ts',
  'test/instrument/koa-and-hono.test.ts',
  'test/instrument/passed-on-requests.test.ts',
  'test/instrument/undici-agent.test.ts',
  'test/monitor/*.test.ts',
  'test/opentelemetry/*.test.ts',
  'test/prom-client/dependents.test.ts',
];

export function isNewest(specifier) {
  const [name] = /^(@[^/]+\/)?[^/]*/.exec(specifier);
  return Object.hasOwn(dependencies, name);
}
