import { describe, it } from 'vitest';
import { SUBPATHS_BY_NAME } from '../support/installed';
import { runScript } from '../support/processes';

const LOADERS = {
  'ES modules': '(path) => import(path)',
  CommonJS: `(path) => require(require.resolve(path).replace(/esm(?=.[\\w-]+\\.js$)/, 'cjs'))`,
};

describe('under node --frozen-intrinsics', () => {
  it.concurrent.for(Object.keys(LOADERS))(
    'every subpath works, as %s',
    async (form, { expect }) => {
      const { code, stdout, stderr } = await runScript(
        `import { createRequire } from 'node:module';
       const require = createRequire(process.cwd() + '/');
       const load = ${LOADERS[form]};

       const parts = {};
       for (const [name, path] of ${JSON.stringify(Object.entries(SUBPATHS_BY_NAME))}) {
         parts[name] = await load(path);
       }
       await require('./test/fixtures/use-every-subpath.cjs')(parts);
       await load('shardmeter/register');

       const { collectDefaultMetrics, register } = parts['prom-client'];
       collectDefaultMetrics();
       console.log((await register.metrics()).includes('nodejs_heap_size_used_bytes'));

       try {
         parts.shardmeter.metrics.counter('');
       } catch (error) {
         console.log(error.name, error.code);
       }
       console.log(Object.isFrozen(Object), parts.shardmeter === (await import('shardmeter')));`,
        { flags: ['--frozen-intrinsics', '--disable-warning=ExperimentalWarning'] },
      );

      expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
      expect(stdout).toBe(
        `true\nMetricsError SHARDMETER_INVALID_NAME\ntrue ${form !== 'CommonJS'}\n`,
      );
    },
  );
});
