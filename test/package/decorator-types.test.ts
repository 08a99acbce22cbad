// The fixtures that test/instrument/decorators runs, checked in each mode that they are run in.

import { join } from 'node:path';
import { expect, it } from 'vitest';
import { PROJECT, run } from '../support/processes';

const TSC = join(PROJECT, 'node_modules/.bin/tsc');
const FLAGS = '--strict --noEmit --skipLibCheck --target es2022 --module nodenext --types node';

it.each([
  ['any-mode.ts standard-only.ts'],
  ['any-mode.ts legacy-only.ts --experimentalDecorators --useDefineForClassFields false'],
  ['any-mode.ts legacy-only.ts --experimentalDecorators --useDefineForClassFields true'],
  ['nest.ts metadata.ts --experimentalDecorators --emitDecoratorMetadata'],
])('tsc accepts %s', { timeout: 300_000 }, async (args) => {
  const options = { cwd: join(PROJECT, 'test/fixtures/decorators'), timeout: 300_000 };
  const result = await run(TSC, `${FLAGS} ${args}`.split(' '), options);
  expect(result).toMatchObject({ code: 0, stdout: '' });
});
