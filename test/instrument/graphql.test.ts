// The recipes of docs/integrations.md, as they stand there.

import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { ApolloServer } from '@apollo/server';
import { startStandaloneServer } from '@apollo/server/standalone';
import { getOperationAST } from 'graphql';
import { createSchema, createYoga } from 'graphql-yoga';
import { describe, expect, it, onTestFinished } from 'vitest';
import { PROJECT } from '../support/processes';
import { serve } from './loopback';
import { expectCounts, freshRegistry, scrape } from './scrape';

const [, SECTION] = readFileSync(join(PROJECT, 'docs/integrations.md'), 'utf8').split('## GraphQL');
const [RECORD, YOGA, APOLLO] = [...SECTION.matchAll(/^```js.*?\n(.*?)^```/gms)].map(([, js]) => js);

const SCHEMA = {
  typeDefs: 'type Query { price: Int, stock: Int }',
  resolvers: { Query: { price: () => 7, stock: () => Promise.reject(new Error('no database')) } },
};

function startYoga(timing) {
  const yoga = createYoga({ schema: createSchema(SCHEMA), plugins: [timing], logging: false });
  return serve(createServer(yoga));
}

async function startApollo(timing) {
  const server = new ApolloServer({ ...SCHEMA, plugins: [timing] });
  const { url } = await startStandaloneServer(server, { listen: { host: '127.0.0.1', port: 0 } });
  onTestFinished(() => server.stop());
  return url.slice(0, -1);
}

describe.each([
  ['Yoga', YOGA, startYoga],
  ['Apollo Server', APOLLO, startApollo],
])('the recipe for %s', (_, recipe, start) => {
  async function measured() {
    const registry = freshRegistry();
    const makePlugin = new Function(
      'metrics',
      'getOperationAST',
      `${RECORD}${recipe}return timing`,
    );
    const url = await start(makePlugin(registry, getOperationAST));

    const headers = { 'content-type': 'application/json' };
    const ask = async (query) => {
      const body = JSON.stringify({ query });
      return (await fetch(`${url}/graphql`, { method: 'POST', headers, body })).json();
    };
    return { registry, ask };
  }

  it('counts by operation, with thrown resolvers and bad queries as errors', async () => {
    const { registry, ask } = await measured();

    expect(await ask('query Price { price }')).toEqual({ data: { price: 7 } });
    for (const query of ['query Stock { price stock }', '{ price }', '{ nothing }', '{']) {
      await ask(query);
    }
    await expectCounts(registry, 'graphql_operations', {
      'operation="Price",outcome="ok"': 1,
      'operation="Stock",outcome="error"': 1,
      'operation="(anonymous)",outcome="ok"': 1,
      'operation="(anonymous)",outcome="error"': 2,
    });
  });

  it('caps the operations that clients name, and loses no count', async () => {
    const { registry, ask } = await measured();
    for (let index = 0; index < 210; index++) await ask(`query Q${index} { price }`);

    const counts = Object.values(await scrape(registry, 'graphql_operations_seconds_count'));
    expect(counts.length).toBeLessThanOrEqual(201);
    expect(counts.reduce((sum, count) => sum + count)).toBe(210);
  });
});
