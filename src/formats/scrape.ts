import { runInSlices, type Steps } from '../base/steps.js';
import { BorrowedPool, type NumberPool } from '../engine/number-pool.js';

/** A scrape keeps nothing of the snapshot that it takes, so the next one can use its memory. */
export async function runScrape(write: (pool: NumberPool) => Steps<Buffer>): Promise<Buffer> {
  const pool = new BorrowedPool();
  try {
    return await runInSlices(write(pool));
  } finally {
    pool.giveBack();
  }
}
