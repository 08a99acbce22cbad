// Cases in which middleware for prom-client runs on another library with the same API.

import { createRequire } from 'node:module';

const require = createRequire(import.meta.url);

const LIBRARIES = {
  'drop-in': 'shardmeter/prom-client',
  Platformatic: '@platformatic/prom-client',
};
if (parseInt(process.versions.node) >= 22) LIBRARIES.successor = '@prometheus-io/client';

/** `instrument` is a case that loads prom-client. It gets each of the others in its place. */
export function onOtherClients(title, instrument) {
  return Object.fromEntries(
    Object.entries(LIBRARIES).map(([label, name]) => [
      `${title}, ${label}`,
      (app) => {
        const id = require.resolve('prom-client');
        require.cache[id] = { id, filename: id, loaded: true, exports: require(name) };
        return instrument(app);
      },
    ]),
  );
}
