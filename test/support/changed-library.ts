// A real library as its next version might be: it works as before, but a member has another name.

import { createRequire } from 'node:module';
import { dirname } from 'node:path';
import { pathToFileURL } from 'node:url';
import { build } from 'esbuild';

/** The optional peers of ws. */
const NOT_INSTALLED = ['bufferutil', 'utf-8-validate'];

const bundles = new Map();

/** The first package with the others inside it. What else they import stays as it is. */
async function bundle(packages) {
  const main = createRequire(import.meta.url).resolve(packages[0]);
  const leaveOthers = ({ path, importer }) => {
    if (packages.includes(path)) return undefined;
    if (path.startsWith('node:') || NOT_INSTALLED.includes(path)) return { path, external: true };
    return { path: createRequire(importer).resolve(path), external: true };
  };

  const { outputFiles } = await build({
    entryPoints: [main],
    bundle: true,
    write: false,
    platform: 'node',
    logLevel: 'error',
    define: { 'import.meta.url': JSON.stringify(pathToFileURL(main)) },
    plugins: [{ name: 'others', setup: (it) => it.onResolve({ filter: /^[^./]/ }, leaveOthers) }],
  });
  return { main, source: outputFiles[0].text };
}

/** `member` is a name, or a symbol's description in double quotes. */
export async function loadLibrary(packages, member = undefined) {
  const key = String(packages);
  if (!bundles.has(key)) bundles.set(key, await bundle(packages));
  const { main, source } = bundles.get(key);

  const pattern = member?.startsWith('"')
    ? `(?<=\\(")${member.slice(1, -1)}(?="[,)])`
    : `(?<![\\w/-])${member}\\b`;
  const changed = member ? source.replace(new RegExp(pattern, 'g'), '$&_2') : source;
  if (member && changed === source) throw new Error(`${packages[0]} has no ${member}`);

  const module = { exports: {} };
  const load = new Function('module', 'exports', 'require', '__dirname', changed);
  load(module, module.exports, createRequire(main), dirname(main));
  return module.exports;
}

/** Gives the old name a value of another type, on each object near `root` that has the new one. */
export function reuseName(root, member, depth = 3) {
  if (Object(root) !== root || depth === 0) return false;

  const inner = Object.values(Object.getOwnPropertyDescriptors(root)).map(({ value }) => value);
  const found = inner.filter((value) => reuseName(value, member, depth - 1)).length > 0;
  return (`${member}_2` in root && Reflect.set(root, member, Symbol('changed'))) || found;
}
