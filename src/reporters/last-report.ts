// A batch job often ends without stopping its reporter, and its last values are the ones that matter.

import { warnAtExit } from '../base/errors.js';

export interface LastReport {
  /** Names the reporter in the warning. */
  readonly title: string;
  /** Never rejects. */
  send(): Promise<void>;
}

const owed = new Map<LastReport, 'waiting' | 'sending'>();

/** Sending gives the event loop work, so this event comes again. Each report is sent only once. */
function sendAll(): void {
  for (const [report, state] of owed) {
    if (state === 'sending') continue;
    owed.set(report, 'sending');
    void report.send().then(() => settleLastReport(report));
  }
}

function warnOfAll(): void {
  for (const { title } of owed.keys()) {
    warnAtExit(
      'SHARDMETER_REPORT_FAILED',
      `The ${title} reporter could not send its last report, because the process ended at once. ` +
        "Await the reporter's stop() before process.exit(), and in a finally block.",
    );
  }
}

/** Sends the report when the event loop runs dry, or warns if the thread ends in another way. */
export function oweLastReport(report: LastReport): void {
  if (owed.size === 0) process.on('beforeExit', sendAll).on('exit', warnOfAll);
  owed.set(report, 'waiting');
}

export function settleLastReport(report: LastReport): void {
  owed.delete(report);
  if (owed.size === 0) process.off('beforeExit', sendAll).off('exit', warnOfAll);
}
