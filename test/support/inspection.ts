import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { text } from 'node:stream/consumers';
import { MetricRegistry } from 'shardmeter';
import { HealthCheckRegistry } from 'shardmeter/health';
import { startInspection } from 'shardmeter/inspect';
import { onTestFinished } from 'vitest';
import { PROJECT, run, temporaryFolder } from './processes';

export const COMMAND = join(PROJECT, 'dist/esm/cli.js');

/** For `expect.poll` on a busy machine. */
export const PATIENTLY = { timeout: 30_000 };

/** A socket directory of the test's own, and the command and programs that use it. */
export function sandbox() {
  const directory = temporaryFolder();
  const env = { SHARDMETER_SOCKET_DIR: directory, SHARDMETER_TOKEN: '' };

  const shardmeter = (...args) => run(process.execPath, [COMMAND, ...args], { env });
  const json = async (...args) => JSON.parse((await shardmeter(...args, '--json')).stdout);

  /** Opens the test's own process, with registries that are empty. */
  async function inspect(name = 'shop') {
    const [registry, healthChecks] = [new MetricRegistry(), new HealthCheckRegistry()];
    const inspection = await startInspection({ registry, healthChecks, directory, name });
    onTestFinished(() => inspection.close());
    return { registry, healthChecks, ...inspection };
  }

  /** Starts Node with `shardmeter/register`, and waits for its first line. */
  async function launch(...args) {
    const child = spawn(process.execPath, ['--import', 'shardmeter/register', ...args], {
      cwd: PROJECT,
      env: { ...process.env, ...env },
      stdio: ['pipe', 'pipe', 'inherit'],
    });
    const exited = once(child, 'exit');
    const kill = () => (child.kill('SIGKILL'), exited.then(() => {}));
    onTestFinished(kill);

    await once(createInterface(child.stdout), 'line');
    return { child, exited, kill };
  }

  return { directory, env, shardmeter, json, inspect, launch };
}

export async function overSocket(socketPath, path, method = 'GET') {
  const [response] = await once(request({ socketPath, path, method }).end(), 'response');
  return { status: response.statusCode, body: await text(response) };
}

/** The cells of a table that the command printed. */
export function cellsOf(output) {
  return output
    .trimEnd()
    .split('\n')
    .map((line) => line.split(/ {2,}/));
}

/** A server of functions by URL, which take the response first. Gives its `host:port`. */
export async function serve(routes) {
  const server = createServer((request, response) => {
    if (routes[request.url]) routes[request.url](response, request);
    else response.writeHead(404).end();
  }).listen(0, '127.0.0.1');

  onTestFinished(() => void server.close());
  await once(server, 'listening');
  return `127.0.0.1:${server.address().port}`;
}
