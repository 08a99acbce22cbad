// What all open pages of a dashboard share from one reading to the next.

import { after, type Cancel } from '../../base/time.js';
import { SeriesCache } from '../../catalog/series/series-cache.js';
import { searchedText } from './listing.js';
import { seriesId } from './series-id.js';
import { ServiceWindow } from './service/window.js';

/** Longer than a page ever rests. After it the readings are stale, and their memory is freed. */
const KEEP_MILLIS = 60_000;

export class Remembered {
  readonly window = new ServiceWindow();
  readonly ids = new SeriesCache((tagKey, { key }) => seriesId(key, tagKey));
  readonly texts = new SeriesCache((tagKey, { key }) => searchedText(key, tagKey));
}

export class DashboardMemory {
  #remembered: Remembered | undefined;
  #cancelExpiry: Cancel | undefined;

  use(): Remembered {
    this.#cancelExpiry?.();
    this.#cancelExpiry = after(KEEP_MILLIS, () => (this.#remembered = undefined));
    return (this.#remembered ??= new Remembered());
  }
}
