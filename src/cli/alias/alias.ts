// `shardmeter alias`: puts the drop-in in the place of prom-client, in a whole dependency tree.

import { mkdirSync, rmdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describeError } from '../../base/errors.js';
import { safe } from '../../formats/terminal/text.js';
import { UNLOCKERS } from './lockfiles.js';
import { type Files, planAlias, planUndo } from './plan.js';
import { MANIFEST, PNPM_SETTINGS, readIfPresent, refusal } from './project.js';

function removeIfEmpty(folder: string): boolean {
  try {
    rmdirSync(folder);
    return true;
  } catch {
    return false;
  }
}

function writeFile(folder: string, file: string, text: string | undefined): void {
  const path = join(folder, file);
  if (text !== undefined) {
    mkdirSync(dirname(path), { recursive: true });
    return writeFileSync(path, text);
  }

  rmSync(path, { force: true });
  let parent = dirname(file);
  while (parent !== '.' && removeIfEmpty(join(folder, parent))) parent = dirname(parent);
}

/** If one file cannot be written, those before it are put back. */
function writeAll(folder: string, files: Files, before: Files): void {
  const written: string[] = [];
  try {
    for (const [file, text] of files) {
      writeFile(folder, file, text);
      written.push(file);
    }
  } catch (error) {
    for (const file of written) writeFile(folder, file, before.get(file));
    throw refusal(describeError(error));
  }
}

/** The lines that only one side has. A comma that a neighbour brings or takes is no change. */
function difference(before = '', after = ''): string[] {
  const only = (sign: string, text: string, other: string): string[] => {
    const bare = (line: string): string => line.trimEnd().replace(/,$/, '');
    const others = other.split('\n').map(bare);

    return text.split('\n').flatMap((line) => {
      const at = others.indexOf(bare(line));
      if (at >= 0) others.splice(at, 1);
      return at >= 0 ? [] : `${sign} ${safe(line.trimEnd().replaceAll('\t', '  '))}`;
    });
  };
  return [...only('-', before, after), ...only('+', after, before)];
}

export function alias(folder: string, undo: boolean): { lines: string[] } {
  const { files, manager } = (undo ? planUndo : planAlias)(folder);

  const before: Files = new Map();
  for (const [file, text] of files) {
    before.set(file, readIfPresent(folder, file));
    if (before.get(file) === text) files.delete(file);
  }
  if (files.size === 0) {
    return { lines: [undo ? 'There is no alias to undo.' : 'The alias is in place already.'] };
  }

  writeAll(folder, files, before);

  const edited = [MANIFEST, PNPM_SETTINGS].filter((file) => files.has(file));
  const lockfiles = Object.keys(UNLOCKERS).filter((file) => files.has(file));
  const standIns = new Set([...files.keys()].map(dirname).filter((parent) => parent !== '.'));
  return {
    lines: [
      ...edited.flatMap((file) => [file, ...difference(before.get(file), files.get(file)), '']),
      ...[...standIns].map((one) => (undo ? `Removed ${one}.` : `Wrote ${one}. Commit it too.`)),
      ...lockfiles.map((file) => `Took it out of ${file}.`),
      `Now run: ${manager} install`,
    ],
  };
}
