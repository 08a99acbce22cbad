// The window that all open pages of a dashboard share.

import type { Steps } from '../../../base/steps.js';
import { after, type Cancel } from '../../../base/time.js';
import type { Needs } from '../../../snapshot/capture.js';
import { snapshotOf, type SnapshotSource } from '../../../snapshot/snapshot.js';
import type { RouteOrder, Service } from '../wire.js';
import { namingOf } from './requests.js';
import { ServiceWindow, sortRoutes } from './window.js';

const MOST_ROUTES = 200;

/** Longer than a page ever rests. After it the readings are stale, and their memory is freed. */
const KEEP_MILLIS = 60_000;

const NEEDS: Needs = { rates: false, distributions: () => false, lifetimeBuckets: true };

export class RecentService {
  #window = new ServiceWindow();
  #cancelExpiry: Cancel | undefined;

  *read(source: SnapshotSource, order: RouteOrder): Steps<Service | undefined> {
    this.#cancelExpiry?.();
    this.#cancelExpiry = after(KEEP_MILLIS, () => (this.#window = new ServiceWindow()));

    const snapshot = yield* snapshotOf(source, NEEDS, ({ key }, kind) => !!namingOf(key, kind));
    const service = yield* this.#window.add(snapshot);
    return (
      service && { ...service, routes: sortRoutes(service.routes, order).slice(0, MOST_ROUTES) }
    );
  }
}
