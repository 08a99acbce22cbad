// Whatever is exported is kept for ever, so no name may get out without a line in the docs.

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
import { expect, it } from 'vitest';
import manifest from '../package.json';
import { PROJECT } from './support/processes';

const read = (path) => readFileSync(join(PROJECT, path), 'utf8');

const SUBPATHS = Object.keys(manifest.exports)
  .filter((path) => path !== './package.json')
  .map((path) => path.slice(1));

const entryOf = (subpath) => join(PROJECT, `dist/esm${subpath || '/index'}.d.ts`);
const program = ts.createProgram(SUBPATHS.map(entryOf), { noLib: true, types: [] });

/** As the compiler sees them, so that a wildcard hides no name. */
function exportsOf(subpath) {
  const checker = program.getTypeChecker();
  const entry = checker.getSymbolAtLocation(program.getSourceFile(entryOf(subpath)));
  return entry ? checker.getExportsOfModule(entry).map(({ name }) => name) : [];
}

function documentedIn(subpath) {
  const sections = read('docs/exports.md').split('\n## ');
  const section = sections.find((text) => text.startsWith(`\`shardmeter${subpath}\``)) ?? '';
  return [...section.matchAll(/^\| (`.*?) \|/gm)].flatMap(([, cell]) => cell.match(/\w+/g));
}

it.each(SUBPATHS)('shardmeter%s exports just the names that its docs list', (subpath) => {
  expect(exportsOf(subpath).sort()).toEqual(documentedIn(subpath).sort());
});
