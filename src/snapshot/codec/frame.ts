// The frame around a serialised snapshot. Numbers are big-endian.
//
//   0  "SHMS"    4  format version, u32    8  body length, u32    12  CRC-32 of the body, u32
//   16 the body

import { isUint8Array } from 'node:util/types';
import { MetricsError, quote } from '../../base/errors.js';

export const FORMAT_VERSION = 1;

const MAGIC = 'SHMS';
const VERSION_AT = MAGIC.length;
const LENGTH_AT = VERSION_AT + 4;
const CHECKSUM_AT = LENGTH_AT + 4;
export const BODY_AT = CHECKSUM_AT + 4;

/** Half of the longest string that V8 makes. */
const LONGEST_BODY = 2 ** 28;

export function unreadable(reason: string): MetricsError {
  return new MetricsError('SHARDMETER_INVALID_SNAPSHOT', `This snapshot cannot be read: ${reason}`);
}

/** zlib is loaded on first use, since it would add a tenth to the time that an import takes. */
export function checksum(bytes: Uint8Array, ofBytesBefore = 0): number {
  return process.getBuiltinModule('node:zlib').crc32(bytes, ofBytesBefore);
}

/** What goes before a body of this length and checksum. */
export function headerOf(length: number, crc: number): Buffer {
  if (length > LONGEST_BODY) {
    const message = `A serialised snapshot may take ${LONGEST_BODY} bytes, not ${length}. Filter it first.`;
    throw new MetricsError('SHARDMETER_INVALID_SNAPSHOT', message);
  }

  const bytes = Buffer.allocUnsafe(BODY_AT);
  bytes.write(MAGIC);
  bytes.writeUInt32BE(FORMAT_VERSION, VERSION_AT);
  bytes.writeUInt32BE(length, LENGTH_AT);
  bytes.writeUInt32BE(crc, CHECKSUM_AT);
  return bytes;
}

/** It has memory of its own, so that a user can transfer it to another thread. */
export function frameOf(body: Uint8Array): Buffer {
  const header = headerOf(body.length, checksum(body));
  const bytes = Buffer.allocUnsafeSlow(BODY_AT + body.length);
  bytes.set(header);
  bytes.set(body, BODY_AT);
  return bytes;
}

/** The length of the frame that these bytes begin with, or all of them if they are too few to say. */
export function frameLength(bytes: Buffer): number {
  return bytes.length < BODY_AT ? bytes.length : BODY_AT + bytes.readUInt32BE(LENGTH_AT);
}

/** `checksumOf` may know a quicker way than to read every byte. */
export function bodyOf(input: Uint8Array, checksumOf: (body: Buffer) => number = checksum): Buffer {
  if (!isUint8Array(input)) throw unreadable(`expected its bytes, not ${quote(input)}`);

  const bytes = Buffer.from(input.buffer, input.byteOffset, input.length);
  if (bytes.length < BODY_AT || bytes.toString('latin1', 0, VERSION_AT) !== MAGIC) {
    throw unreadable('it does not begin as a serialised snapshot does');
  }

  const version = bytes.readUInt32BE(VERSION_AT);
  if (version > FORMAT_VERSION) {
    throw unreadable(
      `it has format version ${version}, which is newer than this release's ${FORMAT_VERSION}. Upgrade shardmeter.`,
    );
  }

  const body = bytes.subarray(BODY_AT);
  const length = bytes.readUInt32BE(LENGTH_AT);
  if (version === 0 || length > LONGEST_BODY) throw unreadable('its header is damaged');
  if (body.length !== length) {
    throw unreadable(`it is damaged, with ${body.length} of ${length} bytes`);
  }
  if (checksumOf(body) !== bytes.readUInt32BE(CHECKSUM_AT)) {
    throw unreadable('it is damaged, as its checksum shows');
  }
  return body;
}

export function parseJson(text: string, name: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    throw unreadable(`it is damaged: its ${name} is not JSON`);
  }
}
