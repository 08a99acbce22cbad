import { LABEL, METRIC } from './fields.js';
import { type Label, LabelCache } from './labels.js';
import { putHeader, varintBytes } from './message-writer.js';

/** With its one byte of field number, and its length. */
function fieldBytes(length: number): number {
  return 1 + varintBytes(length) + length;
}

function writeLabel(output: Buffer, from: number, { bytes, start, separator, end }: Label): number {
  const nameLength = separator - start;
  const valueLength = end - separator - 1;

  let to = putHeader(output, from, METRIC.label, fieldBytes(nameLength) + fieldBytes(valueLength));
  to = putHeader(output, to, LABEL.name, nameLength);
  for (let at = start; at < separator; at++) output[to++] = bytes[at]!;

  to = putHeader(output, to, LABEL.value, valueLength);
  for (let at = separator + 1; at < end; at++) output[to++] = bytes[at]!;
  return to;
}

/** The `label` fields of each series' `Metric` message. */
export const protobufLabels = new LabelCache(writeLabel);
