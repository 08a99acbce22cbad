import type { Pause, Steps } from '../base/steps.js';
import { systemTick } from '../base/system-tick.js';
import type { Folder } from './folder.js';
import { hasEnded } from './process-names.js';
import { Reader } from './reader.js';
import { RefreshSignal } from './refresh-signal.js';
import { WarnOnce } from './warn-once.js';

const BETWEEN_LOOKS: Pause = { millis: 2 };

/** A cluster's folder, with this thread's means of reading it and of calling those who write to it. */
export class ClusterDirectory {
  readonly warnings = new WarnOnce();
  readonly folder: Folder;
  readonly reader: Reader;
  readonly refreshSignal: RefreshSignal;

  constructor(folder: Folder) {
    this.folder = folder;
    this.reader = new Reader(folder, this.warnings);
    this.refreshSignal = new RefreshSignal(folder);
  }

  /** Asks every process to publish, does `meanwhile`, and waits for those that can answer in time. */
  *callForNews(timeoutNanos: number, meanwhile: Iterable<Pause | undefined>): Steps<void> {
    const asked = systemTick();
    let awaited = this.reader.processes();
    if (awaited.length > 0) {
      this.warnings.attempt('Other processes cannot be asked for new figures', () =>
        this.refreshSignal.send(),
      );
    }
    yield* meanwhile;

    // A process that is a timeout late for its own period is stuck, and no scrape waits for it.
    const mayAnswer = (name: string): boolean => {
      const { tick = asked, due = -Infinity } = this.reader.stampOf(name) ?? {};
      return tick < asked && due + timeoutNanos > asked && !hasEnded(name);
    };

    while ((awaited = awaited.filter(mayAnswer)).length > 0) {
      if (systemTick() > asked + timeoutNanos) return;
      yield BETWEEN_LOOKS;
    }
  }
}
