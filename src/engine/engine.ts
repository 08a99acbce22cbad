import { threadId } from 'node:worker_threads';
import { warnOnce } from '../base/errors.js';
import { every, systemTick } from '../base/time.js';
import { BYTES_IN_UNIT } from '../base/utf8.js';
import { Attachments } from './attachments.js';
import { instantiateKernel, type Kernel } from './kernel.js';
import { Lease } from './lease.js';
import { memoryFullMessage, outOfMemory, type SharedMemory } from './memory.js';
import { copyNumbers } from './number-pool.js';
import { Watchers } from './watchers.js';

/** Twice a second, so that "within a second" holds even when a turn comes late. */
export const TASK_PERIOD_MILLIS = 500;

/** The output buffer returns to this many numbers after a larger reading. */
const RESTING_OUTPUT = 8192;

/** What a thread needs to attach to a memory. An owner id stands for one thread in one stripe. */
export interface ThreadContext {
  readonly memory: SharedMemory;
  /** Tells memories apart, which their objects cannot once they are cloned. */
  readonly memoryId: string;
  /** The owner id of the thread that made the memory, if that is an ancestor of this thread; else 0. */
  readonly mainOwner: number;
  /** The nearest ancestor that watches its workers exit, or 0; and which of them leads here. */
  readonly ancestor: number;
  readonly branch: number;
}

/** One thread's kernel instance over one shared memory. */
export class Engine {
  readonly memory: SharedMemory;
  readonly memoryId: string;
  readonly kernel: Kernel;
  readonly ownerId: number;
  readonly lease: Lease;
  readonly attachments: Attachments;
  readonly watchers: Watchers;

  /** Run twice a second while the event loop turns. They must not throw. */
  readonly periodicTasks = new Set<() => void>();

  // Views that cover every address this thread has been given.
  #words: Int32Array;
  #bytes: Buffer;

  readonly #scratchAddress: number;
  readonly #scratch: Float64Array;
  readonly #textLength: number;
  readonly #textContent: number;
  #output = new Float64Array(RESTING_OUTPUT);
  #outputLength = 0;
  #serial = 0;
  #hasOtherThreads: boolean;

  /** `maxPages` is given by the one thread that made the memory. */
  constructor(context: ThreadContext, maxPages?: number) {
    const { memory } = context;
    const kernel = instantiateKernel(memory, (count) => this.#drain(count));
    if (maxPages !== undefined) kernel.formatMemory(maxPages);

    this.ownerId = kernel.startThread(context.ancestor, context.branch, threadId, systemTick());
    if (this.ownerId === 0) throw outOfMemory('this thread has no stripe to record into');

    this.memory = memory;
    this.memoryId = context.memoryId;
    this.kernel = kernel;
    this.lease = new Lease(kernel, memory, this.ownerId, context.mainOwner || this.ownerId);
    this.attachments = new Attachments(kernel);
    this.watchers = new Watchers(kernel);
    this.#words = new Int32Array(memory.buffer);

    this.#bytes = Buffer.from(memory.buffer);
    this.#scratchAddress = kernel.scratch();
    this.#scratch = new Float64Array(
      memory.buffer,
      this.#scratchAddress,
      kernel.SCRATCH_BYTES.value / Float64Array.BYTES_PER_ELEMENT,
    );
    this.#textLength = kernel.TEXT_LENGTH.value;
    this.#textContent = kernel.TEXT_CONTENT.value;
    this.#hasOtherThreads = maxPages === undefined;

    every(TASK_PERIOD_MILLIS, () => this.#runPeriodicTasks());
  }

  /** Whether another thread may be reading. Until then nothing needs publishing. */
  get hasOtherThreads(): boolean {
    return this.#hasOtherThreads;
  }

  /** How many numbers `putNumbers` takes at once. */
  get scratchLength(): number {
    return this.#scratch.length;
  }

  /** Says that another thread is about to get the memory. */
  beforeWorkerStarts(): void {
    this.#hasOtherThreads = true;
    this.lease.serveWorkers();
    this.attachments.publish();
  }

  /** Adds a periodic task that does not keep its subject alive, and ends with it. */
  whileReachable<T extends object>(subject: T, task: (subject: T) => void): void {
    const ref = new WeakRef(subject);
    const run = (): void => {
      const reached = ref.deref();
      if (reached) task(reached);
      else this.periodicTasks.delete(run);
    };
    this.periodicTasks.add(run);
  }

  /** A string that no other call gives, in any thread. */
  uniqueKey(): string {
    return `${this.ownerId}.${++this.#serial}`;
  }

  /** Needs no pin: the word it reads is never reused as anything else. */
  isEntryLive(address: number, token: number): boolean {
    return this.#words[address >> 2] === token;
  }

  /**
   * Runs an operation during which no block that it can reach is reused. It calls no user code.
   *
   * Pins do not nest, so it calls nothing that pins either. A `vm` timeout skips `finally` blocks
   * and would leave a count of pins wrong for good. As it is, the next pin starts afresh.
   */
  pinned<T>(operation: () => T): T {
    this.pin();
    try {
      return operation();
    } finally {
      this.unpin();
    }
  }

  /** The two halves of `pinned`, for a caller that runs too often to make a closure. */
  pin(): void {
    this.#outputLength = 0;
    this.kernel.pin();
  }

  unpin(): void {
    this.kernel.leave();
  }

  /** Leaves text in scratch for the kernel, and returns its length in bytes. */
  putText(text: string, offset = 0): number {
    const room = this.#scratch.byteLength - offset;
    return this.#bytes.write(text, this.#scratchAddress + offset, room);
  }

  /**
   * Gives `use` the address and length of a note of any size. It lies in scratch, after `offset`
   * bytes, if it fits there. Undefined if there is no memory for a longer one. Needs a pin.
   */
  withNote<T>(
    note: string,
    offset: number,
    use: (address: number, length: number) => T,
  ): T | undefined {
    if (offset + BYTES_IN_UNIT * note.length <= this.#scratch.byteLength) {
      return use(this.#scratchAddress + offset, note === '' ? 0 : this.putText(note, offset));
    }

    const length = Buffer.byteLength(note);
    const address = this.kernel.allocateLongNote(length);
    if (address === 0) return undefined;

    this.cover(address + length);
    const result = use(address, this.#bytes.write(note, address, length));
    this.kernel.freeLongNote(address);
    return result;
  }

  putNumbers(values: ArrayLike<number>): void {
    this.#scratch.set(values);
  }

  /** Copies what the kernel has left in place of the numbers that were put, to `into` from `start` on. */
  takeNumbers(count: number, into: number[], start: number): void {
    const scratch = this.#scratch;
    for (let index = 0; index < count; index++) into[start + index] = scratch[index]!;
  }

  /** The text at an address that the kernel returned under the current pin. */
  textAt(address: number): string {
    const start = address + this.#textContent;
    this.cover(start);
    const end = start + this.#bytes.readUInt32LE(address + this.#textLength);
    this.cover(end);
    return this.#bytes.toString('utf8', start, end);
  }

  /** What the kernel has emitted under the last pin. The next reading overwrites it. */
  takeOutput(): Float64Array {
    const output = this.#output.subarray(0, this.#outputLength);
    this.#outputLength = 0;
    if (this.#output.length > RESTING_OUTPUT) this.#output = new Float64Array(RESTING_OUTPUT);
    return output;
  }

  /** Renews the views if the memory has grown past them to hold `address`. */
  cover(address: number): void {
    if (address < this.#bytes.length) return;

    this.#bytes = Buffer.from(this.memory.buffer);
    this.#words = new Int32Array(this.memory.buffer);
  }

  #drain(count: number): void {
    const length = this.#outputLength + count;
    if (length > this.#output.length) {
      const larger = new Float64Array(2 * length);
      larger.set(this.#output);
      this.#output = larger;
    }

    copyNumbers(this.#scratch, count, this.#output, this.#outputLength);
    this.#outputLength = length;
  }

  #runPeriodicTasks(): void {
    // In case an operation was cut short, and none has come since.
    this.unpin();

    this.kernel.beat(systemTick());
    for (const task of this.periodicTasks) task();
    this.watchers.poll();

    if (this.#hasOtherThreads) this.attachments.publish();
    else this.attachments.prune();

    this.kernel.collect();

    if (this.kernel.refusals() > 0) {
      warnOnce(
        this,
        'SHARDMETER_OUT_OF_MEMORY',
        memoryFullMessage('new series are being refused, and quantiles may be left out'),
      );
    }
  }
}
