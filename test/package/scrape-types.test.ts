import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { PROJECT, run, temporaryFolder } from '../support/processes';

const PROGRAM = `
  import { metrics } from 'shardmeter';
  import { renderJson } from 'shardmeter/json';
  import { renderPrometheus } from 'shardmeter/prometheus';

  new Response(await renderPrometheus(metrics));
  new Response(await renderJson(metrics));

  declare const other: Buffer;
  let body = await renderPrometheus(metrics);
  body = other;
  export const plain: Buffer = body;
  export const stub: typeof renderPrometheus = async () => other;`;

test.each(['es2022,dom', 'es2022'])(
  'a scrape is a Buffer and the body of a Response, with --lib %s',
  async (lib) => {
    const cwd = temporaryFolder();
    mkdirSync(join(cwd, 'node_modules'));
    symlinkSync(PROJECT, join(cwd, 'node_modules/shardmeter'));
    writeFileSync(join(cwd, 'route.mts'), PROGRAM);

    const flags = `--strict --noEmit --skipLibCheck --module nodenext --target es2022 --lib ${lib}`;
    const types = ['--typeRoots', join(PROJECT, 'node_modules/@types'), '--types', 'node'];
    const tsc = join(PROJECT, 'node_modules/.bin/tsc');

    const result = await run(tsc, [...flags.split(' '), ...types, 'route.mts'], { cwd });
    expect(result).toMatchObject({ code: 0, stdout: '' });
  },
);
