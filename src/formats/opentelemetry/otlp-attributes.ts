// Attributes as OTLP's `KeyValue` messages. The field numbers are those of common.proto.

import type { MessageWriter } from '../prometheus/message-writer.js';
import type { AttributePairs } from './attributes.js';

const KEY_VALUE = { key: 1, value: 2 };
const ANY_VALUE = { string: 1, bool: 2, int: 3, double: 4, array: 5, keyValues: 6 };
const LIST_VALUES = 1;

/** A null, as in an array, is a value with no field. */
function writeValue(writer: MessageWriter, field: number, value: unknown): void {
  const start = writer.open(field);

  if (typeof value === 'string') writer.text(ANY_VALUE.string, value);
  else if (typeof value === 'boolean') writer.unsigned(ANY_VALUE.bool, Number(value));
  else if (Number.isSafeInteger(value)) writer.integer(ANY_VALUE.int, value as number);
  else if (typeof value === 'number') writer.double(ANY_VALUE.double, value);
  else if (Array.isArray(value)) {
    const list = writer.open(ANY_VALUE.array);
    for (const item of value) writeValue(writer, LIST_VALUES, item);
    writer.close(list);
  } else if (typeof value === 'object' && value !== null) {
    const list = writer.open(ANY_VALUE.keyValues);
    writeAttributes(writer, LIST_VALUES, Object.entries(value));
    writer.close(list);
  }
  writer.close(start);
}

export function writeAttributes(writer: MessageWriter, field: number, pairs: AttributePairs): void {
  for (const [name, value] of pairs) {
    const start = writer.open(field);
    writer.text(KEY_VALUE.key, name);
    writeValue(writer, KEY_VALUE.value, value);
    writer.close(start);
  }
}
