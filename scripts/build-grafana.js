// Runs the code that makes the Grafana dashboards, and keeps its result in a module.

import { writeFile } from 'node:fs/promises';
import { build } from 'esbuild';

/** Its code runs only here, and is left out of the package. */
export const GRAFANA_FOLDER = 'src/cli/promql/grafana';
export const GRAFANA_MODULE = 'src/cli/promql/bundled-dashboards.ts';

export async function buildGrafana() {
  const { outputFiles } = await build({
    entryPoints: [`${GRAFANA_FOLDER}/dashboard.ts`],
    platform: 'node',
    format: 'esm',
    bundle: true,
    write: false,
    logLevel: 'warning',
  });
  const { DASHBOARDS } = await import(
    `data:text/javascript,${encodeURIComponent(outputFiles[0].text)}`
  );

  const lines = [
    `// Written by scripts/build-grafana.js from ${GRAFANA_FOLDER}.`,
    `export const DASHBOARDS: Record<string, object> = ${JSON.stringify(DASHBOARDS)};`,
  ];
  await writeFile(GRAFANA_MODULE, `${lines.join('\n')}\n`);
}
