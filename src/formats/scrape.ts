import { runInSlices, type Steps } from '../base/steps.js';
import { BorrowedPool, type NumberPool } from '../engine/number-pool.js';

/**
 * A Buffer that `new Response()` takes. The DOM's types refuse a plain one, whose memory might be
 * shared. `Buffer<ArrayBuffer>` would need TypeScript 5.7, and a variable that got its type from a
 * scrape could no longer be given another Buffer.
 */
// eslint-disable-next-line @typescript-eslint/no-explicit-any
export type ScrapeBody = Buffer & { readonly buffer: any };

/** A scrape keeps nothing of the snapshot that it takes, so the next one can use its memory. */
export async function runScrape(
  write: (pool: NumberPool) => Steps<Buffer>,
  signal?: AbortSignal,
): Promise<ScrapeBody> {
  const pool = new BorrowedPool();
  try {
    return await runInSlices(write(pool), signal);
  } finally {
    pool.giveBack();
  }
}
