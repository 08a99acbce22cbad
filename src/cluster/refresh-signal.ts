// How a scrape asks the other processes for new figures: it touches a file that they all watch.
// That needs no help from a primary, and a process that is busy has one signal to answer, not a queue.

import { type FSWatcher, watch, writeFileSync } from 'node:fs';
import type { ClusterDirectory } from './directory.js';

/** Processes of other releases watch this name too. */
const SIGNAL_FILE = 'bell';

export class RefreshSignal {
  readonly #path: string;
  #watcher: FSWatcher | undefined;

  constructor(directory: ClusterDirectory) {
    this.#path = directory.pathOf(SIGNAL_FILE);
  }

  send(): void {
    writeFileSync(this.#path, '.', { mode: 0o600 });
  }

  /** Does nothing while it is listening already, so it can be called again to mend a lost watch. */
  listen(onSignal: () => void, onDeleted: () => void): void {
    if (this.#watcher) return;

    writeFileSync(this.#path, '', { mode: 0o600, flag: 'a' });
    this.#watcher = watch(this.#path, { persistent: false }, (event) => {
      if (event !== 'rename') return onSignal();

      this.stopListening();
      onDeleted();
    }).on('error', () => this.stopListening());
  }

  stopListening(): void {
    this.#watcher?.close();
    this.#watcher = undefined;
  }
}
