import { MetricsError, quote } from '../../base/errors.js';
import type { Report } from './report.js';

/** How much of a stream is made at a time. Carbon takes pickles of up to a megabyte. */
export const CHUNK_BYTES = 64 * 1024;

/**
 * Whole records, as many to a packet as fit. Packets are made as they are asked for, so a report
 * never is in memory all at once. A record that no packet can hold has one of its own.
 */
export function* pack(records: Iterable<string | Buffer>, bytes: number): Generator<Buffer> {
  let packet = Buffer.allocUnsafe(bytes);
  let length = 0;

  for (const record of records) {
    const size = Buffer.byteLength(record);
    if (length > 0 && length + size > bytes) {
      yield packet.subarray(0, length);
      packet = Buffer.allocUnsafe(bytes);
      length = 0;
    }

    if (size > bytes) yield Buffer.from(record);
    else if (typeof record === 'string') length += packet.write(record, length);
    else length += record.copy(packet, length);
  }
  if (length > 0) yield packet.subarray(0, length);
}

/** The lines that a receiver can take. The others become an omission of the report. */
export function* linesWithin(
  lines: Iterable<string>,
  bytes: number,
  report: Report,
): Generator<string> {
  let first: string | undefined;
  let count = 0;

  for (const line of lines) {
    if (Buffer.byteLength(line) <= bytes) {
      yield line;
    } else {
      first ??= line;
      count++;
    }
  }

  if (first === undefined) return;
  const others = count > 1 ? ` and ${count - 1} more were` : ' was';
  const message = `${quote(first)}${others} left out: a line may take at most ${bytes} bytes`;
  report.omissions.push(new MetricsError('SHARDMETER_INVALID_NAME', message));
}
