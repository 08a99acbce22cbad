import { inspect } from 'node:util';
import pg from 'pg';
import { instrumentPool } from 'shardmeter/pool';
import { describe, expect, it, onTestFinished } from 'vitest';
import { millisIn, rig } from '../instrument/pools/rig';
import { eventually, scrape } from '../instrument/scrape';
import { expectError } from '../support/checks';
import { LOOPBACK, tcpReceiver } from '../support/receivers';
import { PASSWORD, usePostgres } from './support/databases';

const startPostgres = usePostgres();

function measured(settings, options = {}) {
  // The driver's default port would be somebody else's server.
  expect(settings.port).toBeGreaterThan(0);
  const pool = new pg.Pool({ idleTimeoutMillis: 0, ...settings });
  onTestFinished(() => (pool.ending ? undefined : pool.end()));
  return rig({ pool, ...options });
}

async function connected(settings = {}, options = {}) {
  const { login, stop } = await startPostgres();
  return { login, stop, ...measured({ ...login, ...settings }, options) };
}

describe('a pool of pg', () => {
  it('shows 2 active and 8 idle as soon as 2 of 10 are borrowed', async () => {
    const { pool, read } = await connected({ max: 10, min: 3 });
    const opening = Array.from({ length: 10 }, () => pool.connect());
    expect(read()).toMatchObject({ total: 10, active: 0, idle: 0, pending: 10 });
    for (const client of await Promise.all(opening)) client.release();

    const held = [await pool.connect(), await pool.connect()];
    expect(read()).toEqual({
      ...{ total: 10, active: 2, idle: 8, pending: 0, max: 10, min: 3 },
      ...{ creation: 10, acquire: 12, usage: 10, timeout: 0 },
    });
    expect(held[0].constructor).toBe(pg.Client);
    for (const client of held) client.release();
  });

  it('counts each way to borrow once, and keeps results and errors', async () => {
    const { pool, read } = await connected({ max: 1 });
    pool.removeAllListeners();

    expect((await pool.query('SELECT $1::int AS n', [1])).rows).toEqual([{ n: 1 }]);
    const result = await new Promise((resolve) =>
      pool.query('SELECT 2 AS n', (error, result) => resolve(result)),
    );
    expect(result.rows).toEqual([{ n: 2 }]);
    await new Promise((resolve) => pool.connect((error, client, done) => resolve(done())));
    await expect(pool.query('SELECT nonsense')).rejects.toMatchObject({ code: '42703' });

    const client = await pool.connect();
    client.release(true);
    expect(() => client.release()).toThrow('already been released');
    expect(read()).toMatchObject({ acquire: 5, usage: 5, creation: 2, active: 0, timeout: 0 });
  });

  it('times the creation, a wait in the queue and the use', async () => {
    const { pool, registry, pass, read } = await connected({ max: 1 });
    const [first, second] = [pool.connect(), pool.connect()];
    pass(7);
    const client = await first;
    expect(read()).toMatchObject({ active: 1, pending: 1 });
    pass(100);
    client.release();
    (await second).release();

    expect(['creation', 'acquire', 'usage'].map((timer) => millisIn(registry, timer))).toEqual([
      7, 114, 100,
    ]);
  });

  describe.each([
    ['onConnect', (slow) => slow],
    ['verify', (slow) => (_, done) => slow().then(done, done)],
  ])('with a slow %s', (hook, adapt) => {
    async function held() {
      let settle;
      const slow = () => new Promise((resolve, reject) => (settle = { resolve, reject }));
      const parts = await connected({ [hook]: adapt(slow) });
      const asked = parts.pool.connect();

      await eventually(() => expect(settle).toBeDefined());
      expect(parts.read()).toMatchObject({ total: 1, active: 0, idle: 0, pending: 1 });
      return { ...parts, ...settle, asked };
    }

    it('has its caller pending, and nothing lent, until that ends', async () => {
      const { asked, resolve, read } = await held();
      resolve();

      const client = await asked;
      expect(read()).toMatchObject({ total: 1, active: 1, pending: 0, creation: 1 });
      client.release();
    });

    it('has nothing left when that fails', async () => {
      const { asked, reject, read } = await held();
      reject(new Error('unfit'));

      await expect(asked).rejects.toThrow('unfit');
      expect(read()).toMatchObject({ total: 0, active: 0, pending: 0, usage: 0 });
    });
  });

  it('counts timeouts in the queue, of connect and of query', async () => {
    const { pool, read } = await connected({ max: 1 });
    const client = await pool.connect();
    pool.options.connectionTimeoutMillis = 20;

    await expect(pool.connect()).rejects.toThrow('timeout exceeded');
    await expect(pool.query('SELECT 1')).rejects.toThrow('timeout exceeded');
    expect(read()).toMatchObject({ timeout: 2, acquire: 3, pending: 0 });
    client.release();
  });

  it('counts a timeout when the server never answers', async () => {
    const { port } = (await tcpReceiver({ serve: (socket) => socket.resume() })).target;
    const { pool, read } = measured({
      host: LOOPBACK,
      port,
      user: 'app',
      connectionTimeoutMillis: 50,
    });

    await expect(pool.connect()).rejects.toThrow('timeout');
    expect(read()).toMatchObject({ timeout: 1, acquire: 1, creation: 0, total: 0, pending: 0 });
  });

  it('does not count a client that is made of its class outside it', async () => {
    const { pool, read } = await connected();
    const client = new pool.Client(pool.options);
    const connecting = client.connect();
    expect(read()).toMatchObject({ active: 0, pending: 0 });
    await connecting;
    await client.end();

    expect(read().creation).toBe(0);
  });

  it('reports a slow query as a leak with its caller, and its return', async () => {
    const reports = [];
    const onLeak = (report) => reports.push(report);
    const { pool, login } = await connected({}, { leakDetectionThreshold: 10, onLeak });
    const locker = new pg.Client(login);
    await locker.connect();
    await locker.query('SELECT pg_advisory_lock(1)');

    const slowHandler = () => pool.query('SELECT pg_advisory_xact_lock(1)');
    const answer = slowHandler();
    await eventually(() => expect(reports).toHaveLength(1));
    await locker.end();
    await answer;

    const stack = expect.stringContaining('slowHandler');
    expect(reports).toMatchObject([
      { returned: false, stack },
      { returned: true, stack },
    ]);
    expect(inspect(reports)).not.toContain(PASSWORD);
  });

  it('is healthy until the server stops', async () => {
    const { pool, checks, stop } = await connected({}, { health: true, saturationCheck: true });
    const results = [...(await checks.runHealthChecks()).values()];
    expect(results.map(({ healthy }) => healthy)).toEqual([true, true]);

    (await pool.connect()).release(true);
    await stop();
    expect((await checks.runHealthCheck('pool.orders.connectivity')).message).toBe(
      'No connection could be borrowed: ECONNREFUSED',
    );
  });

  it('gives the code of a refused login, and the password nowhere', async () => {
    const { login } = await startPostgres();
    const connectionString = `postgres://app:hunter2@${LOOPBACK}:${login.port}/postgres`;
    const { checks, registry } = measured(
      { ...login, connectionString },
      { health: true, poolName: undefined },
    );
    const results = await checks.runHealthChecks();

    expect([...results.values()][0].message).toBe('No connection could be borrowed: 28P01');
    expect(inspect([results, await scrape(registry)], { depth: 9 })).not.toContain('hunter2');
  });

  it.each([
    ['a promise', (pool) => pool.end()],
    ['a callback', (pool) => new Promise((resolve) => pool.end(resolve))],
  ])('loses its metrics when end() answers by %s', async (_, end) => {
    const { pool, registry, read } = await connected();
    const client = await pool.connect();
    const ended = end(pool);
    await expect(pool.end()).rejects.toThrow('more than once');
    expect(read().active).toBe(1);

    client.release();
    await ended;
    expect(registry.getNames()).toEqual([]);
    expect(pool.Client).toBe(pg.Client);
    expectError(() => instrumentPool(pool), 'CLOSED');
  });
});
