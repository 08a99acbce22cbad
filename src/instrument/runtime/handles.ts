import { rationed } from './rationed.js';
import { countEach, type RuntimeRegistrar } from './registrar.js';

/** Node has long had these two without documenting them. */
interface Listings {
  _getActiveHandles?(): (object | undefined)[];
  _getActiveRequests?(): (object | undefined)[];
}

function classNames(objects: (object | undefined)[] = []): string[] {
  return objects.flatMap((object) => object?.constructor?.name ?? []);
}

function active(registrar: RuntimeRegistrar, what: string, listTypes: () => string[]): void {
  const counts = rationed(() => countEach(listTypes()));
  const description = `Active ${what} that keep the event loop alive`;

  registrar.tally({ key: `nodejs.active_${what}`, description }, 'type', counts);
  if (!registrar.promClient) return;

  registrar.gauge({ key: `nodejs_active_${what}_total`, description }, () =>
    [...counts().values()].reduce((sum, count) => sum + count, 0),
  );
}

export function handleSet(registrar: RuntimeRegistrar): void {
  active(registrar, 'resources', () => process.getActiveResourcesInfo());
  if (!registrar.promClient) return;

  const listings = process as Listings;
  active(registrar, 'handles', () => classNames(listings._getActiveHandles?.()));
  active(registrar, 'requests', () => classNames(listings._getActiveRequests?.()));
}
