// Bundles the dashboard, a run's report and a profile's flame graph, each a markup, a style and a
// script, into a module of strings.

import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { build } from 'esbuild';

/** The package holds each library once. A page's script finds it in a variable before it. */
const LIBRARIES = {
  charts: "export { default as uPlot } from 'uplot';",
  flames: `export { default as flamegraph } from 'd3-flame-graph';
    export { select } from 'd3-selection';`,
};

const PAGES = {
  PAGE: { folder: 'src/admin/dashboard/page', libraries: ['charts', 'flames'] },
  RUN_PAGE: { folder: 'src/harness/page', libraries: ['charts'] },
  FLAME_PAGE: { folder: 'src/admin/dashboard/page/flame/file', libraries: ['flames'] },
};

/** The folders whose code runs in a browser. */
export const PAGE_FOLDERS = Object.values(PAGES).map(({ folder }) => folder);
export const PAGE_MODULE = 'src/admin/dashboard/bundled-page.ts';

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
  const { outputFiles, metafile } = await build({
    target: ['chrome111', 'firefox115', 'safari16.4'],
    format: 'iife',
    bundle: true,
    minify: true,
    write: false,
    metafile: true,
    logLevel: 'warning',
    ...options,
  });
  return {
    text: outputFiles[0].text,
    inputs: Object.keys(Object.values(metafile.outputs)[0].inputs),
  };
}

async function noticeOf(folder) {
  const licence = (await readFile(join(folder, 'LICENSE'), 'utf8')).replaceAll('\r', '');
  const name = folder.split('/').at(-1).replace('uplot', 'uPlot');
  return `/*! This page includes ${name}.\n\n${licence}\n*/\n`;
}

/** The licences are inside the script's text, where no later bundler or minifier can drop them. */
async function libraryDeclaration([name, contents]) {
  const { text, inputs } = await bundleForBrowser({
    stdin: { contents, resolveDir: '.' },
    globalName: name,
    // The pages have their own styles.
    loader: { '.css': 'empty' },
  });

  const packages = new Set(inputs.flatMap((path) => /^.*node_modules\/[^/]+/.exec(path) ?? []));
  const notices = await Promise.all([...packages].sort().map(noticeOf));
  return `const ${name}: string = ${JSON.stringify(notices.join('') + text)};`;
}

async function pageDeclaration([name, { folder, libraries }]) {
  const bundle = async (entry) => {
    const options = { entryPoints: [join(folder, entry)], plugins: [uPlotFromVariable] };
    return JSON.stringify((await bundleForBrowser(options)).text);
  };

  const markup = JSON.stringify(await readFile(join(folder, 'body.html'), 'utf8'));
  const style = await bundle('styles/index.css');

  // Marked as pure, so that a bundle that shows no page, as the admin thread's, leaves them out.
  const script = `/* @__PURE__ */ ''.concat(${libraries.join(', ')}, ${await bundle('main.ts')})`;
  return `export const ${name}: Page = { markup: ${markup}, style: ${style}, script: ${script} };`;
}

export async function buildPage() {
  const lines = [
    `// Written by scripts/build-page.js from ${PAGE_FOLDERS.join(', ')}.`,
    "type Page = Record<'markup' | 'style' | 'script', string>;",
    ...(await Promise.all(Object.entries(LIBRARIES).map(libraryDeclaration))),
    ...(await Promise.all(Object.entries(PAGES).map(pageDeclaration))),
  ];
  await writeFile(PAGE_MODULE, `${lines.join('\n')}\n`);
}
