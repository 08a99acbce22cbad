// Bundles the dashboard's markup, styles and script into a module of strings.

import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { build } from 'esbuild';

export const PAGE_FOLDER = 'src/admin/dashboard/page';
/** The folders whose code runs in a browser. */
export const PAGE_FOLDERS = [PAGE_FOLDER, 'src/harness/page'];
export const PAGE_MODULE = 'src/admin/dashboard/bundled-page.ts';
const UPLOT_LICENCE = 'node_modules/uplot/LICENSE';

async function bundleForBrowser(entry) {
  const { outputFiles } = await build({
    entryPoints: [join(PAGE_FOLDER, entry)],
    target: ['chrome111', 'firefox115', 'safari16.4'],
    format: 'esm',
    bundle: true,
    minify: true,
    write: false,
    logLevel: 'warning',
  });
  return outputFiles[0].text;
}

/** The licence is inside the script's text, where no later bundler or minifier can drop it. */
export async function buildPage() {
  const licence = (await readFile(UPLOT_LICENCE, 'utf8')).replaceAll('\r', '');
  const page = {
    markup: await readFile(join(PAGE_FOLDER, 'body.html'), 'utf8'),
    style: await bundleForBrowser('styles/index.css'),
    script: `/*! This page includes uPlot.\n\n${licence}\n*/\n${await bundleForBrowser('main.ts')}`,
  };

  const lines = [
    `// Written by scripts/build-page.js from ${PAGE_FOLDER}/.`,
    `export const PAGE: Record<'markup' | 'style' | 'script', string> = ${JSON.stringify(page)};`,
  ];
  await writeFile(PAGE_MODULE, `${lines.join('\n')}\n`);
}
