import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import ts from 'typescript-eslint';

/** From the bottom up. A folder of src/ imports only from rows below its own. */
const LAYERS = [
  ['base'],
  ['engine', 'names'],
  ['metrics'],
  ['catalog'],
  ['snapshot'],
  ['registry'],
  ['formats', 'health', 'controls'],
  ['reporters', 'instrument'],
  ['cluster'],
  ['admin'],
  ['inspect', 'monitor', 'harness', 'prom-client'],
  ['cli', 'config'],
];

const layerRules = LAYERS.flatMap((row, level) =>
  row.map((folder) => {
    const barred = LAYERS.slice(level)
      .flat()
      .filter((other) => other !== folder);
    const pattern = { regex: `^(\\.\\./)+(${barred.join('|')})/`, message: 'Imports point down.' };
    return {
      files: [`src/${folder}/**`],
      rules: { 'no-restricted-imports': ['error', { patterns: [pattern] }] },
    };
  }),
);

export default defineConfig(
  { ignores: ['dist', 'build', 'src/engine/kernel-binary.ts', 'src/admin/thread/bundled-main.ts'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node }, rules: { curly: ['error', 'multi-line'] } },
  { files: ['**/*.ts'], extends: [ts.configs.recommended] },
  {
    files: ['src/**/*.ts'],
    extends: [ts.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
    },
  },
  // AssemblyScript's 64-bit integers are written as plain numbers.
  { files: ['assembly/**'], rules: { 'no-loss-of-precision': 'off' } },
  layerRules,
);
