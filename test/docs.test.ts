// Every `js` and `ts` block of the docs is a whole program, and runs here. A block opened as
// `text output` right after one is what it prints. One opened as `js fragment` is not run.
// Nor are the files of the guides, which test/package/guides.test.ts runs.

import { mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
import { describe, expect, it } from 'vitest';
import { PROJECT, run, temporaryFolder } from './support/processes';

const DOCS = readdirSync(join(PROJECT, 'docs'), { recursive: true }).filter((file) =>
  file.endsWith('.md'),
);
const PAGES = ['README.md', ...DOCS.map((file) => `docs/${file}`)];
const EXAMPLE = /^```(js|ts)\n(.*?)^```\n(?:\n```text output\n(.*?)^```)?/gms;
const LINK = /\]\((?!https?:)([^)#]*)(?:#([^)]+))?\)/g;

const read = (page) => readFileSync(join(PROJECT, page), 'utf8');

/** As GitHub makes them from the headings. */
function anchorsOf(page) {
  return [...read(page).matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );
}

/** An empty project in which shardmeter and the libraries that the docs use are installed. */
function emptyProject() {
  const outer = temporaryFolder();
  const folder = join(outer, 'project');
  symlinkSync(join(PROJECT, 'node_modules'), join(outer, 'node_modules'));
  mkdirSync(join(folder, 'node_modules'), { recursive: true });
  symlinkSync(PROJECT, join(folder, 'node_modules/shardmeter'));
  return folder;
}

describe.each(PAGES)('%s', (page) => {
  const text = read(page);

  it('links only to files and headings that exist', () => {
    for (const [link, file, anchor] of text.matchAll(LINK)) {
      const target = file ? join(page, '..', file) : page;
      expect(() => read(target), link).not.toThrow();
      if (anchor) expect(anchorsOf(target), link).toContain(anchor);
    }
  });

  for (const { 1: language, 2: source, 3: output, index } of text.matchAll(EXAMPLE)) {
    it(`has an example at line ${text.slice(0, index).split('\n').length} that runs`, async () => {
      const compilerOptions = { target: 'es2022', module: 'esnext' };
      const program =
        language === 'ts' ? ts.transpileModule(source, { compilerOptions }).outputText : source;
      const cwd = emptyProject();
      writeFileSync(join(cwd, 'example.mjs'), program);

      const { code, stdout, stderr } = await run(process.execPath, ['example.mjs'], { cwd });
      expect(code, stderr).toBe(0);
      expect(stdout).toBe(output ?? stdout);
    });
  }
});
