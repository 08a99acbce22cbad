import { Writable } from 'node:stream';
import { nextTurn } from '../../base/time.js';
import { calledBack, ioFailure, within } from './failure.js';

/** A writable stream, or anything else with a `write`. */
export interface TextOutput {
  write(text: string): unknown;
}

const TIMEOUT_MILLIS = 5000;

/** Writes to an output that is the user's, and so is never closed. It queues at most one write. */
export class TextWriter {
  readonly #output: TextOutput;

  /** Whether the stream still holds a string that was given up on. */
  #stuck = false;

  constructor(output: TextOutput) {
    this.#output = output;
  }

  async write(text: string): Promise<void> {
    const output = this.#output;
    try {
      await (output instanceof Writable ? this.#writeToStream(output, text) : output.write(text));
    } catch (error) {
      throw ioFailure('write the report', error);
    }
  }

  async #writeToStream(stream: Writable, text: string): Promise<void> {
    if (this.#stuck && stream.writableLength > 0) throw new Error('the last one is still unread');

    // Without a listener, the event for a closed pipe would end the process. It follows the callback.
    const ignore = (): void => undefined;
    stream.on('error', ignore);

    this.#stuck = true;
    const written = calledBack((done) => stream.write(text, done)).finally(() => {
      this.#stuck = false;
      void nextTurn().then(() => stream.off('error', ignore));
    });

    // With nothing queued the outcome is known by the next turn, even if `write` never calls back.
    const outcome = stream.writableLength > 0 ? written : Promise.race([written, nextTurn()]);
    await within(TIMEOUT_MILLIS, 'it was not read', outcome);
  }
}
