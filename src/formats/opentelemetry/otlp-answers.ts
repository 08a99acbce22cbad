// The two messages that an OTLP receiver answers with. What cannot be read says nothing.

const WIRE_BYTES: Readonly<Record<number, number>> = { 1: 8, 5: 4 };
const VARINT = 0;
const DELIMITED = 2;

/** A message's numbers and strings of bytes by field, as far as it is well formed. */
function fieldsOf(bytes: Buffer): Map<number, number | Buffer> {
  const fields = new Map<number, number | Buffer>();
  let at = 0;

  const varint = (): number => {
    let value = 0;
    for (let weight = 1; at < bytes.length; weight *= 0x80) {
      const byte = bytes[at++]!;
      value += (byte & 0x7f) * weight;
      if (byte < 0x80) return value;
    }
    return NaN;
  };

  while (at < bytes.length) {
    const tag = varint();
    const [field, wireType] = [Math.floor(tag / 8), tag % 8];

    if (wireType === VARINT) fields.set(field, varint());
    else if (wireType === DELIMITED) {
      const length = varint();
      fields.set(field, bytes.subarray(at, (at += length)));
    } else at += WIRE_BYTES[wireType] ?? Infinity;
  }
  return fields;
}

/** Both messages have their text in field 2. */
function textIn(fields: Map<number, number | Buffer>): string {
  const text = fields.get(2);
  return typeof text === 'object' ? text.toString() : '';
}

/** Of an `ExportMetricsServiceResponse`. A message with no rejected points is a warning. */
export function partialSuccessIn(body: Buffer): { rejected: number; message: string } {
  const partial = fieldsOf(body).get(1);
  const fields = fieldsOf(typeof partial === 'object' ? partial : Buffer.alloc(0));
  const rejected = fields.get(1);
  return { rejected: typeof rejected === 'number' ? rejected : 0, message: textIn(fields) };
}

/** Of the `google.rpc.Status` that comes with a failure. */
export function statusMessageIn(body: Buffer): string {
  return textIn(fieldsOf(body));
}
