import { IS_NODE } from './probes/other-runtimes.js';
import { rationed } from './rationed.js';
import type { RuntimeRegistrar } from './registrar.js';

const LOADED = { key: 'nodejs.modules.loaded', description: 'Modules loaded' };

/** Node does not tell of ES modules. */
export function moduleSet(registrar: RuntimeRegistrar): void {
  // Every `require` has the same cache, whatever path it was made for. webpack replaces the calls
  // of a `createRequire` that is imported.
  const { cache } = process.getBuiltinModule('node:module').createRequire(process.execPath);
  registrar.gauge(
    { ...LOADED, tags: { kind: 'commonjs' } },
    rationed(() => Object.keys(cache).length),
  );

  const { moduleLoadList } = process as { moduleLoadList?: string[] };
  if (!moduleLoadList || !IS_NODE) return;

  registrar.gauge(
    { ...LOADED, tags: { kind: 'builtin' } },
    rationed(() => moduleLoadList.filter((entry) => entry.startsWith('NativeModule ')).length),
  );
}
