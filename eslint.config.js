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
  ['inspect', 'monitor', 'harness', 'prom-client', 'opentelemetry'],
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

const TIME_MESSAGE = 'A test runner may have faked this. Use src/base/time.ts.';

const TIME_GLOBALS = [
  ...['Timeout', 'Interval', 'Immediate'].flatMap((kind) => [`set${kind}`, `clear${kind}`]),
  'queueMicrotask',
  'performance',
];

const NOT_IN_JSDOM = [
  'TextDecoder',
  'TextEncoder',
  'MessageChannel',
  'BroadcastChannel',
  'structuredClone',
];

const TIME_PROPERTIES = [
  ['Date', 'now'],
  ['performance', 'now'],
  ['process', 'hrtime'],
  ['process', 'nextTick'],
  ['AbortSignal', 'timeout'],
  ...TIME_GLOBALS.map((name) => ['globalThis', name]),
];

const TIME_SYNTAX = [
  'Literal[value=/^(node:)?timers(.promises)?$/]:not(Property > *, ArrayExpression > *)',
  'NewExpression[callee.name="Date"][arguments.length=0]',
];

/** One module owns clocks and timers. The pages run in a browser, and the command by itself. */
const hostRules = [
  {
    files: ['src/**/*.ts'],
    ignores: ['src/base/time.ts', 'src/**/page/**', 'src/cli/**'],
    rules: {
      'no-restricted-globals': [
        'error',
        ...TIME_GLOBALS.map((name) => ({ name, message: TIME_MESSAGE })),
        ...NOT_IN_JSDOM.map((name) => ({
          name,
          message: 'jsdom lacks this. Import it from Node.',
        })),
      ],
      'no-restricted-properties': [
        'error',
        ...TIME_PROPERTIES.map(([object, property]) => ({
          object,
          property,
          message: TIME_MESSAGE,
        })),
      ],
      'no-restricted-syntax': [
        'error',
        ...TIME_SYNTAX.map((selector) => ({ selector, message: TIME_MESSAGE })),
      ],
    },
  },
  // It compares and keeps functions that do not use `this`.
  { files: ['src/base/time.ts'], rules: { '@typescript-eslint/unbound-method': 'off' } },
];

export default defineConfig(
  {
    ignores: [
      'dist',
      'build',
      'src/engine/kernel-binary.ts',
      'src/**/bundled-*.ts',
      'test/fixtures/next-app',
    ],
  },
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
  hostRules,
);
