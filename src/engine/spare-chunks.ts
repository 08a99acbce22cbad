// Memory that a scrape is done with, kept until it is collected. Fresh memory costs a page fault
// every 4 KB.

const CHUNK_BYTES = 256 * 1024;

const spares: WeakRef<ArrayBuffer>[] = [];

/** At least so many bytes, which may hold anything. */
export function takeChunk(bytes: number): ArrayBuffer {
  while (bytes <= CHUNK_BYTES && spares.length > 0) {
    const spare = spares.pop()?.deref();
    if (spare) return spare;
  }
  return Buffer.allocUnsafeSlow(Math.max(bytes, CHUNK_BYTES)).buffer;
}

/** No view of the chunk may be used afterwards. */
export function returnChunk(chunk: ArrayBuffer): void {
  spares.push(new WeakRef(chunk));
}
