// The command and the client instruments over HTTPS, with a certificate that OpenSSL makes.

import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { Agent, createServer, get } from 'node:https';
import { join } from 'node:path';
import { adminHandler } from 'shardmeter/admin';
import { instrumentAgent, instrumentClients } from 'shardmeter/http';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { serve } from '../instrument/loopback';
import { during, expectCounts, expectSamples, freshRegistry } from '../instrument/scrape';
import { COMMAND } from '../support/inspection';
import { run, temporaryFolder } from '../support/processes';
import { installFromDebian } from './support/daemons';

const SELF_SIGNED = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1
  -subj /CN=test -addext subjectAltName=IP:127.0.0.1 -keyout key.pem -out cert.pem`;

beforeAll(() => installFromDebian('openssl'));

async function serveSecurely(handler) {
  const cwd = temporaryFolder();
  execFileSync('openssl', SELF_SIGNED.split(/\s+/), { cwd, stdio: 'pipe' });

  const certFile = join(cwd, 'cert.pem');
  const [key, cert] = [readFileSync(join(cwd, 'key.pem')), readFileSync(certFile)];
  const url = await serve(createServer({ key, cert }, handler));
  return { url: url.replace('http:', 'https:'), cert, certFile };
}

test('the command reads an https URL, and sends nothing to a server it cannot trust', async () => {
  const registry = freshRegistry();
  registry.counter('jobs').inc(7);

  const admin = adminHandler({ registry, basePath: '/admin', token: 'hunter2' });
  const tokens = [];
  const { url, certFile } = await serveSecurely((request, response) => {
    tokens.push(request.headers.authorization);
    admin(request, response);
  });
  const snapshot = (env) =>
    run(COMMAND, ['snapshot', `${url}/admin`, '--json'], {
      env: { SHARDMETER_TOKEN: 'hunter2', ...env },
    });

  const refused = await snapshot({});
  expect(refused.code).toBe(2);
  expect(refused.stderr).toMatch(/^shardmeter: .* cannot be reached: self-signed certificate.*\n$/);
  expect(tokens).toEqual([]);

  const { stdout } = await snapshot({ NODE_EXTRA_CA_CERTS: certFile });
  expect(JSON.parse(stdout).counters).toEqual({ jobs: { count: 7 } });
  expect(tokens).toEqual(['Bearer hunter2']);
});

test('a request of node:https is timed under its URL, and its agent is gauged', async () => {
  const { url, cert } = await serveSecurely((_, response) => response.end());
  const agent = new Agent({ ca: cert, keepAlive: true });
  onTestFinished(() => agent.destroy());

  const registry = freshRegistry();
  during(instrumentClients({ registry, by: 'url' }));
  during(instrumentAgent(agent, { registry, name: 'tls' }));

  const [response] = await once(get(`${url}/a?token=1`, { agent }), 'response');
  await once(response.resume(), 'end');

  const labels = `method="GET",status="200",url="${url}/a"`;
  await expectCounts(registry, 'http_client_requests', { [labels]: 1 });
  await expectSamples(registry, { 'http_client_connections_available{agent="tls"}': 1 });
});

test.each([
  ['fetch', (url) => fetch(url)],
  ['node:https', (url) => once(get(url), 'response')],
])('a certificate that %s refuses is a failure, by its code', async (_, request) => {
  const { url } = await serveSecurely((_, response) => response.end());
  const registry = freshRegistry();
  during(instrumentClients({ registry, by: 'method' }));

  await expect(request(url)).rejects.toThrow();
  await expectCounts(registry, 'http_client_requests', { 'method="GET",status="error"': 1 });
  await expectSamples(registry, {
    'http_client_failures_total{error="DEPTH_ZERO_SELF_SIGNED_CERT",method="GET"}': 1,
  });
});
