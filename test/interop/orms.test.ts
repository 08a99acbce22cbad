import { inspect } from 'node:util';
import knex from 'knex';
import pg from 'pg';
import { Sequelize } from 'sequelize';
import { instrumentPool } from 'shardmeter/pool';
import { describe, expect, it, onTestFinished } from 'vitest';
import { millisIn, rig } from '../instrument/pools/rig';
import { eventually } from '../instrument/scrape';
import { expectError } from '../support/checks';
import { PASSWORD, usePostgres } from './support/databases';

const startPostgres = usePostgres();

function openKnex(login, { max, timeout = 50_000, afterConnect = () => {} }, pool = {}) {
  const afterCreate = (connection, done) => (afterConnect(), done(null, connection));
  const orm = knex({
    client: 'pg',
    connection: { ...login },
    pool: { min: 0, max, afterCreate, ...pool },
    acquireConnectionTimeout: timeout,
    log: { warn() {} },
  });
  return {
    orm,
    query: async (sql) => (await orm.raw(sql)).rows,
    shortenTimeout: () => (orm.client.pool.acquireTimeoutMillis = 20),
    end: () => orm.destroy(),
  };
}

function openSequelize({ user, ...login }, { max, afterConnect = () => {} }, options = {}) {
  const orm = new Sequelize({
    ...{ ...login, username: user, dialect: 'postgres', databaseVersion: '15.0.0', logging: false },
    ...{ pool: { max }, hooks: { afterConnect }, ...options },
  });
  return {
    orm,
    query: (sql) => orm.query(sql, { type: 'SELECT' }),
    shortenTimeout: () => (orm.connectionManager.pool.acquireTimeoutMillis = 20),
    end: () => orm.close(),
  };
}

function measured(opened, options = {}) {
  onTestFinished(opened.end);
  return { ...opened, ...rig({ pool: opened.orm, ...options }) };
}

describe.each([
  ['knex', openKnex],
  ['Sequelize', openSequelize],
])('the pool under %s', (_, open) => {
  async function connected(settings, options = {}) {
    const { login, stop } = await startPostgres();
    return { stop, ...measured(open(login, settings), options) };
  }

  it('counts queries and transactions, and times the creation, the wait and the use', async () => {
    const afterConnect = () => void pass(7);
    const { orm, query, read, pass, registry } = await connected({ max: 1, afterConnect });

    const transaction = await orm.transaction();
    const waiting = query('SELECT 1 AS n');
    await eventually(() => expect(read()).toMatchObject({ total: 1, active: 1, pending: 1 }));
    pass(100);
    await transaction.commit();

    expect(await waiting).toEqual([{ n: 1 }]);
    await expect(query('SELECT nonsense')).rejects.toThrow('nonsense');
    expect(read()).toEqual({
      ...{ total: 1, active: 0, idle: 1, pending: 0, max: 1, min: 0 },
      ...{ creation: 1, acquire: 3, usage: 3, timeout: 0 },
    });
    expect(['creation', 'acquire', 'usage'].map((timer) => millisIn(registry, timer))).toEqual([
      7, 107, 100,
    ]);
  });

  it("counts a timeout, which reaches the caller as the library's own error", async () => {
    const { orm, query, read, shortenTimeout } = await connected({ max: 1 });
    const transaction = await orm.transaction();
    shortenTimeout();

    await expect(query('SELECT 1')).rejects.toMatchObject({
      name: expect.stringMatching(/^(Knex|Sequelize).*Timeout/),
    });
    expect(read()).toMatchObject({ timeout: 1, pending: 0, active: 1 });
    await transaction.rollback();
  });

  it('reports a transaction that is left open', async () => {
    const reports = [];
    const onLeak = (report) => reports.push(report);
    const { orm } = await connected({ max: 1 }, { leakDetectionThreshold: 10, onLeak });

    const transaction = await orm.transaction();
    await eventually(() => expect(reports).toHaveLength(1));
    await transaction.rollback();

    await eventually(() =>
      expect(reports).toMatchObject([{ returned: false }, { returned: true }]),
    );
    expect(inspect(reports)).not.toContain(PASSWORD);
  });

  it('is healthy until the server stops', async () => {
    const { checks, stop } = await connected({ max: 1 }, { health: true });
    const check = () => checks.runHealthCheck('pool.orders.connectivity');
    expect((await check()).healthy).toBe(true);

    await stop();
    await eventually(async () =>
      expect((await check()).message).toBe('No connection could be borrowed: ECONNREFUSED'),
    );
  });

  it('loses its metrics when it ends, and is then refused', async () => {
    const { orm, query, end, registry } = await connected({ max: 1 });
    await query('SELECT 1');
    await end();

    expect(registry.getNames()).toEqual([]);
    expect(() => instrumentPool(orm)).toThrow(/destroyed|ended/);
  });
});

it('a connection that knex still validates is not lent', async () => {
  let validated;
  const validate = () => new Promise((resolve) => (validated = resolve));
  const { query, read } = measured(
    openKnex((await startPostgres()).login, { max: 1 }, { validate }),
  );

  const answer = query('SELECT 1');
  await eventually(() => expect(validated).toBeDefined());
  expect(read()).toMatchObject({ total: 1, active: 0, idle: 0, pending: 1 });

  validated(true);
  await answer;
});

it("a knex over a driver's pool asks for that pool", async () => {
  const connectionPool = new pg.Pool((await startPostgres()).login);
  onTestFinished(() => connectionPool.end());

  expectError(
    () => instrumentPool(knex({ client: 'pg', connectionPool })),
    'INVALID_OPTION',
    'connectionPool',
  );
});

it("Sequelize's pools for reading and writing add up, or are measured apart", async () => {
  const { login } = await startPostgres();
  const server = { host: login.host, port: login.port };
  const replication = { write: { ...server }, read: [{ ...server }] };
  const { orm, query, read, instrumentation } = measured(
    openSequelize(login, { max: 2 }, { replication }),
  );

  const transaction = await orm.transaction();
  await query('SELECT 1');
  expect(read()).toMatchObject({ total: 2, active: 1, idle: 1, max: 4, acquire: 2, usage: 1 });

  instrumentation.stop();
  const replicas = rig({ pool: orm.connectionManager.pool.read });
  await query('SELECT 1');
  expect(replicas.read()).toMatchObject({ total: 1, active: 0, max: 2, acquire: 1, usage: 1 });
  await transaction.commit();
});
