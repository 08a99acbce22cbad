// Follows a page of docs/guides as a reader would, one fenced block after another:
//
//   js file=NAME    is saved under that name, as is a block of any other language
//   sh              is run, and must succeed
//   sh background   is left running, once it listens on the next port that the guide names
//   text output     is what the last command printed
//   text sample     is lines that it printed, with other figures, and … for the current folder

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { copyFileSync, readFileSync, realpathSync, symlinkSync, writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { basename, join } from 'node:path';
import { expect, inject, onTestFinished, vi } from 'vitest';
import { PROJECT, run, temporaryFolder } from './processes';

const BLOCK = /^```(.*)\n([^]*?)^```$/gm;
const PORT = /\b(?:3000|8081|9090)\b/g;
const FIGURE = /\d[\d.]*(?:[nµum]?s\b)?/g;

const ENV = { npm_config_prefer_offline: 'true', npm_config_audit: 'false' };
export const GUIDE_MILLIS = 400_000;

export const readGuide = (name) => readFileSync(join(PROJECT, `docs/guides/${name}.md`), 'utf8');

async function succeed(script, cwd) {
  const options = { cwd, env: ENV, timeout: GUIDE_MILLIS };
  const { code, stdout, stderr } = await run(
    'bash',
    ['-c', `set -e\n{\n${script}\n} 2>&1`],
    options,
  );
  expect(code, script + stdout + stderr).toBe(0);
  return stdout;
}

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

async function startServer(command, cwd, port) {
  const child = spawn('bash', ['-c', `exec ${command}`], { cwd, stdio: 'ignore' });
  const exited = once(child, 'exit');
  onTestFinished(async () => {
    child.kill();
    await exited;
  });

  await vi.waitFor(async () => {
    const socket = connect(port, '127.0.0.1');
    await once(socket, 'connect');
    socket.destroy();
  }, 30_000);
}

function linesWithoutFigures(text) {
  const lines = text.trim().split('\n');
  return lines.map((line) => line.replace(FIGURE, '#').replace(/ +/g, ' ').trim());
}

/** Starts in a folder that holds the packed package and the examples. Free ports stand for the guide's. */
export async function followGuide(page) {
  const ports = new Map();
  for (const port of new Set(page.match(PORT))) ports.set(port, await freePort());
  const unusedPorts = [...ports.values()];

  let cwd = temporaryFolder();
  copyFileSync(inject('tarball'), join(cwd, basename(inject('tarball'))));
  symlinkSync(join(PROJECT, 'examples'), join(cwd, 'examples'));

  let printed = '';
  for (const [, info, body] of page.replace(PORT, (port) => ports.get(port)).matchAll(BLOCK)) {
    const [, file] = info.split(' file=');
    if (file) {
      writeFileSync(join(cwd, file), body);
    } else if (info === 'sh') {
      printed = await succeed(body, cwd);
      cwd = join(cwd, /\bcd (\S+)/.exec(body)?.[1] ?? '.');
    } else if (info === 'sh background') {
      await startServer(body, cwd, unusedPorts.shift());
    } else if (info === 'text output') {
      expect(printed).toBe(body);
    } else {
      expect(info).toBe('text sample');
      const expected = expect.arrayContaining(linesWithoutFigures(body));
      const shortened = printed.replaceAll(realpathSync(cwd), '…');
      expect(linesWithoutFigures(shortened), printed).toEqual(expected);
    }
  }
}
