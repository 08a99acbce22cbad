// Bundles the dashboard and a run's report, each a markup, a style and a script, into a module of
// strings.

import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { build } from 'esbuild';

const PAGES = { PAGE: 'src/admin/dashboard/page', RUN_PAGE: 'src/harness/page' };

/** The folders whose code runs in a browser. */
export const PAGE_FOLDERS = Object.values(PAGES);
export const PAGE_MODULE = 'src/admin/dashboard/bundled-page.ts';
const UPLOT_LICENCE = 'node_modules/uplot/LICENSE';

/** The package holds the chart library once. Each page's script finds it in a variable before it. */
const uPlotFromVariable = {
  name: 'uplot-from-variable',
  setup({ onResolve, onLoad }) {
    onResolve({ filter: /^uplot$/ }, ({ path }) => ({ path, namespace: 'variable' }));
    onLoad({ filter: /./, namespace: 'variable' }, () => ({
      contents: 'export default charts.uPlot;',
    }));
  },
};

async function bundleForBrowser(options) {
  const { outputFiles } = await build({
    target: ['chrome111', 'firefox115', 'safari16.4'],
    format: 'iife',
    bundle: true,
    minify: true,
    write: false,
    logLevel: 'warning',
    ...options,
  });
  return outputFiles[0].text;
}

/** The licence is inside the script's text, where no later bundler or minifier can drop it. */
async function chartLibrary() {
  const licence = (await readFile(UPLOT_LICENCE, 'utf8')).replaceAll('\r', '');
  const stdin = { contents: "export { default as uPlot } from 'uplot';", resolveDir: '.' };
  const script = await bundleForBrowser({ stdin, globalName: 'charts' });
  return `/*! This page includes uPlot.\n\n${licence}\n*/\n${script}`;
}

async function declarationOf([name, folder]) {
  const bundle = (entry) =>
    bundleForBrowser({ entryPoints: [join(folder, entry)], plugins: [uPlotFromVariable] });

  const markup = JSON.stringify(await readFile(join(folder, 'body.html'), 'utf8'));
  const style = JSON.stringify(await bundle('styles/index.css'));
  const script = JSON.stringify(await bundle('main.ts'));

  // Marked as pure, so that a bundle that shows neither page, as the admin thread's, leaves them out.
  const whole = `/* @__PURE__ */ CHARTS.concat(${script})`;
  return `export const ${name}: Page = { markup: ${markup}, style: ${style}, script: ${whole} };`;
}

export async function buildPage() {
  const lines = [
    `// Written by scripts/build-page.js from ${PAGE_FOLDERS.join(' and ')}.`,
    "type Page = Record<'markup' | 'style' | 'script', string>;",
    `const CHARTS: string = ${JSON.stringify(await chartLibrary())};`,
    ...(await Promise.all(Object.entries(PAGES).map(declarationOf))),
  ];
  await writeFile(PAGE_MODULE, `${lines.join('\n')}\n`);
}
