import { createReadStream } from 'node:fs';
import { extname } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { MetricsError } from '../../base/errors.js';
import { decode } from './decode.js';
import { parseJson } from './json.js';
import { parseProperties } from './properties.js';
import { invalidFile } from './syntax.js';
import { parseYaml } from './yaml.js';

const MOST_KIBIBYTES = 256;

const PARSERS = new Map([
  ['.json', parseJson],
  ['.yaml', parseYaml],
  ['.yml', parseYaml],
  ['.properties', parseProperties],
]);

/** One byte more than is allowed, so that a longer file shows without being read. */
async function readStart(file: string): Promise<Buffer> {
  try {
    return await buffer(createReadStream(file, { end: MOST_KIBIBYTES * 1024 }));
  } catch (cause) {
    const { code, message } = cause as NodeJS.ErrnoException;
    throw code === 'ENOENT'
      ? new MetricsError('SHARDMETER_NOT_FOUND', `${file}: there is no such file`, { cause })
      : new MetricsError('SHARDMETER_IO', `${file}: it cannot be read: ${message}`, { cause });
  }
}

/** A file's tree of maps, lists and scalars. */
export async function loadFile(file: string): Promise<unknown> {
  if (/^\s*\{|\n/.test(file)) {
    throw invalidFile('configure', 'a string must be the path of a file, not what the file holds');
  }

  const parse = PARSERS.get(extname(file).toLowerCase());
  if (!parse) throw invalidFile(file, `the name must end in ${[...PARSERS.keys()].join(', ')}`);

  const bytes = await readStart(file);
  if (bytes.length > MOST_KIBIBYTES * 1024) {
    throw invalidFile(file, `a config file may take ${MOST_KIBIBYTES} KiB, and this is larger`);
  }

  // A failed copy leaves such a file, and to start nothing would hide that.
  const text = decode(file, bytes);
  if (text.trim() === '') throw invalidFile(file, 'the file is empty');
  if (text.startsWith('```')) throw invalidFile(file, 'this is a Markdown fence. Remove it', 1);
  return parse(file, text);
}
