// Every request here goes to loopback or to a socket file. Other hosts appear only in headers.

import { once } from 'node:events';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { adminHandler, startAdminServer } from 'shardmeter/admin';
import { configure } from 'shardmeter/config';
import { describe, expect, onTestFinished, test } from 'vitest';
import { ask, startAdmin } from '../support/admin';
import { temporaryFolder } from '../support/processes';

const TOKEN = 'correct:horse';
const GUARDED = ['/threads', '/pprof?duration=1ms'];

describe.each([false, true])('with thread: %s', (thread) => {
  test("on loopback the Host must be loopback's or an allowed one", async () => {
    const { get } = await startAdmin({ thread, allowedHosts: ['Proxy.test'] });
    const statusFor = async (host, path = '/ping') => (await get(path, { host })).status;

    for (const host of [
      'localhost',
      'LOCALHOST:1',
      'a.localhost',
      '127.0.0.2:80',
      '[::1]:80',
      'proxy.test:443',
    ]) {
      expect(await statusFor(host), host).toBe(200);
    }
    for (const host of [
      'other.test',
      '127.0.0.1.other.test',
      'localhost.other.test',
      'notlocalhost',
    ]) {
      for (const path of ['/', '/metrics', '/threads', '/x']) {
        expect(await statusFor(host, path), host).toBe(403);
      }
    }
    expect(await statusFor('proxy.test', '/threads')).toBe(403);
  });

  test('on another address stacks and profiles are refused without a token', async () => {
    const { admin, get } = await startAdmin({ thread, host: '0.0.0.0' });
    expect(admin.url).toContain('//127.0.0.1:');

    expect((await get('/metrics', { host: 'service.test' })).status).toBe(200);
    for (const path of GUARDED) {
      expect(await get(path)).toMatchObject({
        status: 403,
        text: expect.stringContaining('token'),
      });
    }
  });

  test.each(['0.0.0.0', '127.0.0.1'])('on %s a token guards stacks and profiles', async (host) => {
    const { get } = await startAdmin({ thread, host, token: TOKEN });

    for (const path of GUARDED) {
      for (const authorization of ['', 'Bearer correct', `Bearer ${TOKEN}x`, TOKEN]) {
        const { status, text } = await get(path, { authorization });
        expect(status).toBe(401);
        expect(text).not.toContain('correct');
      }
      expect((await get(path, { authorization: `Bearer ${TOKEN}` })).status).toBe(200);
      expect((await get(path, {}, { auth: `anyone:${TOKEN}` })).status).toBe(200);
    }
    expect((await get('/metrics')).status).toBe(200);
  });
});

test('a socket file, which a proxy may serve to anyone, does not count as loopback', async () => {
  const socketPath = join(temporaryFolder(), 'admin.sock');
  const server = createServer(adminHandler()).listen(socketPath);
  onTestFinished(() => void server.close());
  await once(server, 'listening');

  expect((await ask('http://localhost/ping', { socketPath })).status).toBe(200);
  expect((await ask('http://localhost/threads', { socketPath })).status).toBe(403);
});

test.each([
  [{ port: 65_536 }, 'port'],
  [{ port: '80' }, 'port'],
  [{ host: '' }, 'host'],
  [{ host: 'localhost:80' }, 'host'],
  [{ thread: 'yes' }, 'thread'],
  [{ registry: {} }, 'registry'],
  [{ registry: { snapshot() {} }, thread: true }, 'registry'],
  [{ healthChecks: [] }, 'healthChecks'],
  [{ serviceName: 1 }, 'serviceName'],
  [{ basePath: 'admin' }, 'basePath'],
  [{ paths: { ping: '/a/../b' } }, 'paths.ping'],
  [{ paths: { ping: '/metrics' } }, 'paths.metrics and paths.ping'],
  [{ paths: { health: '/h' } }, '"health"'],
  [{ allowedHosts: 'a.test' }, 'allowedHosts'],
  [{ allowedHosts: ['a.test:80'] }, 'allowedHosts'],
  [{ corsOrigin: 'https://a.test\r\nX: 1' }, 'corsOrigin'],
  [{ rateUnit: 'weeks' }, 'rateUnit'],
  [{ scale: 9 }, 'scale'],
  [{ token: '' }, 'token'],
  [{ token: `${TOKEN}\n` }, 'token'],
  [{ tokn: TOKEN }, '"tokn"'],
])('the options %j are refused by name, and no token is shown', async (options, name) => {
  const error = await startAdminServer({ port: 0, token: TOKEN, ...options }).catch(
    (thrown) => thrown,
  );
  expect(error).toMatchObject({
    code: 'SHARDMETER_INVALID_OPTION',
    message: expect.stringContaining(name),
  });
  expect(inspect(error)).not.toContain(TOKEN);
});

describe("guard: 'all'", () => {
  const CLOSED = ['/metrics', '/metrics/jobs', '/healthcheck', '/?data=overview', '/?data=health'];

  test.each([false, true])('closes all but /ping and the page, with thread: %s', async (thread) => {
    const options = { thread, token: TOKEN, guard: 'all', serviceName: 'Payroll' };
    const { get, registry, healthChecks } = await startAdmin(options);
    registry.counter('jobs');
    healthChecks.register('db', () => true);

    for (const path of [...CLOSED, '/threads']) {
      const statusWith = async (headers) => (await get(path, headers)).status;
      expect(await statusWith({}), path).toBe(401);
      expect(await statusWith({ authorization: 'Bearer wrong' }), path).toBe(401);
      expect(await statusWith({ authorization: `Bearer ${TOKEN}` }), path).toBe(200);
    }
    expect((await get('/ping')).status).toBe(200);

    const page = await get('/');
    expect([page.status, page.text.includes('Payroll')]).toEqual([200, false]);
  });

  test('is not the default, needs a token, and is checked', async () => {
    const { get, registry } = await startAdmin({ token: TOKEN });
    registry.counter('jobs');
    for (const path of CLOSED) expect((await get(path)).status, path).not.toBe(401);

    expect(() => adminHandler({ guard: 'all' })).toThrow("guard: 'all' needs a token");
    expect(() => adminHandler({ guard: 'every', token: TOKEN })).toThrow('guard must be');
  });

  test('is a key of the config file', async () => {
    const { admin, stop } = await configure({ admin: { port: 0, token: TOKEN, guard: 'all' } });
    onTestFinished(() => stop());
    expect((await ask(`${admin.url}/metrics`)).status).toBe(401);

    await expect(configure({ admin: { port: 0, guard: 'all' } })).rejects.toThrow('needs a token');
  });
});
