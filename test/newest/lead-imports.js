// Leads the imports of tests and of the built package to the versions in this folder. A library's
// own imports stay as they are, except that a module for Nest must have the application's Nest.

import module from 'node:module';
import { isNewest, NEWEST_MANIFEST } from './integrations.js';

const require = module.createRequire(NEWEST_MANIFEST);

function isLed(specifier, parent = '') {
  if (!isNewest(specifier) || parent === NEWEST_MANIFEST.href) return false;
  return !parent.includes('/node_modules/') || parent.includes('/nestjs-prometheus/');
}

module.registerHooks({
  resolve(specifier, context, resolve) {
    if (!isLed(specifier, context.parentURL)) return resolve(specifier, context);

    // For `require`, Node takes no notice of another parent.
    return [...context.conditions].includes('require')
      ? resolve(require.resolve(specifier), context)
      : resolve(specifier, { ...context, parentURL: NEWEST_MANIFEST.href });
  },
});
