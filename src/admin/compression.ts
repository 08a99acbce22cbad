import { promisify } from 'node:util';
import { constants, gzip } from 'node:zlib';
import { type Answer, withHeaders } from './answer.js';
import { acceptsGzip } from './negotiation.js';

/** Clients that share a body share its compression too. */
const compressed = new WeakMap<Buffer, Promise<Buffer>>();

export async function compress(plain: Answer, acceptEncoding: string | undefined): Promise<Answer> {
  const varying = withHeaders(plain, { Vary: 'Accept, Accept-Encoding' });
  if (!acceptsGzip(acceptEncoding)) return varying;

  const body =
    compressed.get(plain.body) ?? promisify(gzip)(plain.body, { level: constants.Z_BEST_SPEED });
  compressed.set(plain.body, body);
  return withHeaders({ ...varying, body: await body }, { 'Content-Encoding': 'gzip' });
}
