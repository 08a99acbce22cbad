import { type Activity, activeTypes, countEach } from './probes/node.js';
import { rationed } from './rationed.js';
import type { RuntimeRegistrar } from './registrar.js';

function active(registrar: RuntimeRegistrar, what: Activity): void {
  const counts = rationed(() => countEach(activeTypes(what)));
  const description = `Active ${what} that keep the event loop alive`;

  registrar.tally({ key: `nodejs.active_${what}`, description }, 'type', counts);
  if (!registrar.promClient) return;

  registrar.gauge({ key: `nodejs_active_${what}_total`, description }, () =>
    [...counts().values()].reduce((sum, count) => sum + count, 0),
  );
}

export function handleSet(registrar: RuntimeRegistrar): void {
  active(registrar, 'resources');
  if (!registrar.promClient) return;

  active(registrar, 'handles');
  active(registrar, 'requests');
}
