import { tracingChannel } from 'node:diagnostics_channel';
import { once } from 'node:events';
import { inspect, promisify } from 'node:util';
import mysql from 'mysql2';
import { instrumentPool } from 'shardmeter/pool';
import { describe, expect, it, onTestFinished } from 'vitest';
import { millisIn, rig } from '../instrument/pools/rig';
import { during, eventually, scrape } from '../instrument/scrape';
import { expectError } from '../support/checks';
import { LOOPBACK, tcpReceiver } from '../support/receivers';
import { useMariadb } from './support/databases';

const startMariadb = useMariadb();

/** `pool` is the promise pool, and `core` the callback pool under it. */
function measured(settings, options = {}) {
  // The driver's default port would be somebody else's server.
  expect(settings.port).toBeGreaterThan(0);
  const core = mysql.createPool({ connectTimeout: 50_000, ...settings });
  onTestFinished(() => new Promise((resolve) => core.end(() => resolve())));
  return { core, ...rig({ pool: core.promise(), ...options }) };
}

async function connected(settings = {}, options = {}) {
  const { login, stop } = await startMariadb();
  return { login, stop, ...measured({ ...login, ...settings }, options) };
}

describe('a pool of mysql2', () => {
  it('shows 2 active and 8 idle as soon as 2 of 10 are borrowed', async () => {
    const { pool, read } = await connected({ connectionLimit: 10 });
    const opening = Array.from({ length: 10 }, () => pool.getConnection());
    expect(read()).toMatchObject({ total: 10, active: 0, idle: 0, pending: 10 });
    for (const connection of await Promise.all(opening)) connection.release();

    await Promise.all([pool.getConnection(), pool.getConnection()]);
    expect(read()).toEqual({
      ...{ total: 10, active: 2, idle: 8, pending: 0, max: 10, min: 0 },
      ...{ creation: 10, acquire: 12, usage: 10, timeout: 0 },
    });
  });

  it('does not count a connection as lent while it is being reset', async () => {
    const { pool, read } = await connected({ connectionLimit: 1, resetOnRelease: true });
    (await pool.getConnection()).release();
    expect(read()).toMatchObject({ total: 1, active: 0, idle: 0 });

    await pool.getConnection();
    expect(read()).toMatchObject({ total: 1, active: 1, idle: 0 });
  });

  it('counts each way to borrow once through either face, and keeps results', async () => {
    const { pool, core, registry, read } = await connected({ connectionLimit: 1 });
    during(instrumentPool(core, { poolName: 'orders', metricRegistry: registry }));

    expect((await pool.query('SELECT 1 AS n'))[0]).toEqual([{ n: 1 }]);
    expect((await pool.execute('SELECT ? AS n', ['2']))[0]).toEqual([{ n: '2' }]);
    expect(await promisify(core.query).call(core, 'SELECT 3 AS n')).toEqual([{ n: 3 }]);
    expect(await promisify(core.execute).call(core, 'SELECT 4 AS n')).toEqual([{ n: 4 }]);
    expect((await once(core.query('SELECT 5 AS n'), 'result'))[0]).toEqual({ n: 5 });
    await expect(pool.query('SELECT nonsense')).rejects.toMatchObject({ errno: 1054 });

    const connection = await promisify(core.getConnection).call(core);
    connection.release();
    connection.release();
    pool.releaseConnection(await pool.getConnection());
    expect(read()).toMatchObject({ acquire: 8, usage: 8, creation: 1, idle: 1, timeout: 0 });
  });

  it.each([false, true])(
    'times a connection that passes to a queued caller, with resetOnRelease %s',
    async (resetOnRelease) => {
      const { pool, registry, pass, read } = await connected({
        connectionLimit: 1,
        resetOnRelease,
      });
      const [first, second] = [pool.getConnection(), pool.getConnection()];
      pass(7);
      const connection = await first;
      expect(read()).toMatchObject({ active: 1, pending: 1 });
      pass(100);
      connection.release();
      await second;

      expect(['creation', 'acquire', 'usage'].map((timer) => millisIn(registry, timer))).toEqual([
        7, 114, 100,
      ]);
    },
  );

  it('has one wait for a caller that outlasts a destroyed connection, also when traced', async () => {
    const channel = tracingChannel('mysql2:pool:connect');
    let traced = 0;
    const tracer = { start: () => traced++ };
    channel.subscribe(tracer);
    onTestFinished(() => void channel.unsubscribe(tracer));

    const { pool, registry, pass, read } = await connected({ connectionLimit: 1 });
    const connection = await pool.getConnection();
    const next = pool.getConnection();
    pass(40);
    connection.destroy();
    await next;

    expect(traced).toBe(3);
    expect(read()).toMatchObject({ acquire: 2, usage: 1, creation: 2, active: 1, pending: 0 });
    expect(millisIn(registry, 'acquire')).toBe(40);
  });

  it('reports a leak with its caller, and ends the loan when the server kills it', async () => {
    const reports = [];
    const onLeak = (report) => reports.push(report);
    const { pool, instrumentation, read } = await connected(
      {},
      { leakDetectionThreshold: 10, onLeak },
    );
    const forgetfulHandler = () => pool.getConnection();
    const connection = await forgetfulHandler();
    await eventually(() => expect(reports).toHaveLength(1));
    instrumentation.leakDetectionThreshold = 0;
    await pool.query(`KILL ${connection.threadId}`);

    await eventually(() => expect(read()).toMatchObject({ usage: 2, total: 1, active: 0 }));
    const stack = expect.stringContaining('forgetfulHandler');
    expect(reports).toMatchObject([
      { returned: false, stack },
      { returned: true, stack },
    ]);
  });

  it('counts a refusal as neither a wait nor a timeout', async () => {
    const { pool, read } = await connected({ connectionLimit: 1, waitForConnections: false });
    await pool.getConnection();

    await expect(pool.query('SELECT 1')).rejects.toThrow('No connections available');
    expect(read()).toMatchObject({ acquire: 1, timeout: 0 });
  });

  it('counts a timeout when the server never answers', async () => {
    const { port } = (await tcpReceiver({ serve: (socket) => socket.resume() })).target;
    const { pool, read } = measured({
      host: LOOPBACK,
      port,
      connectTimeout: 50,
      connectionLimit: 0,
    });

    await expect(pool.getConnection()).rejects.toMatchObject({ code: 'ETIMEDOUT' });
    expect(read()).toMatchObject({ timeout: 1, creation: 0, total: 0, pending: 0, max: Infinity });
  });

  it('is healthy until the server stops', async () => {
    const { checks, stop, read } = await connected({}, { health: true, saturationCheck: true });
    const results = [...(await checks.runHealthChecks()).values()];
    expect(results.map(({ healthy }) => healthy)).toEqual([true, true]);

    await stop();
    await eventually(() => expect(read().total).toBe(0));
    expect((await checks.runHealthCheck('pool.orders.connectivity')).message).toBe(
      'No connection could be borrowed: ECONNREFUSED',
    );
  });

  it('gives the code of a refused login, and the password nowhere', async () => {
    const { checks, registry, read } = await connected({ password: 'hunter2' }, { health: true });
    const results = await checks.runHealthChecks();

    expect([...results.values()][0].message).toMatch(/: ER_ACCESS_DENIED_ERROR$/);
    expect(inspect([results, await scrape(registry)], { depth: 9 })).not.toContain('hunter2');
    expect(read()).toMatchObject({ total: 0, active: 0, pending: 0, creation: 0 });
  });

  it('loses its metrics and checks when it ends, with a caller in the queue', async () => {
    const { pool, registry, checks } = await connected({ connectionLimit: 1 }, { health: true });
    await pool.getConnection();
    const refused = expect(pool.getConnection()).rejects.toThrow('Pool is closed');
    await pool.end();
    await refused;

    expect([...registry.getNames(), ...checks.getNames()]).toEqual([]);
    expectError(() => instrumentPool(pool), 'CLOSED');
  });
});
