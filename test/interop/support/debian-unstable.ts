// A program that is newer than Debian's stable release has. Its package is unpacked in the user's
// cache and not installed, so the system's own packages and sources stay as they are.

import { execFileSync } from 'node:child_process';
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';

const CACHE = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'shardmeter-tests');
const KEYRING = '/usr/share/keyrings/debian-archive-keyring.gpg';

function output(program, args, cwd = undefined) {
  return execFileSync(program, args, { cwd, encoding: 'utf8', stdio: 'pipe' }).trim();
}

/** The mirror from which this machine takes Debian itself. */
function mirror() {
  const args = ['indextargets', '--no-release-info', '--format', '$(REPO_URI)'];
  const found = output('apt-get', args)
    .split('\n')
    .find((address) => address.endsWith('/debian/'));
  if (!found) throw new Error("apt's sources have no Debian mirror");
  return found;
}

function unpack(name, folder) {
  const sources = join(folder, 'sources.list');
  writeFileSync(sources, `deb [signed-by=${KEYRING}] ${mirror()} unstable main\n`);
  mkdirSync(join(folder, 'lists/partial'), { recursive: true });

  const options = [
    `Dir::Etc::SourceList=${sources}`,
    'Dir::Etc::SourceParts=-',
    `Dir::State::Lists=${join(folder, 'lists')}`,
    `Dir::Cache=${folder}`,
    'Acquire::Languages=none',
  ].flatMap((option) => ['-o', option]);
  output('apt-get', [...options, 'update', '--error-on=any']);
  output('apt-get', [...options, 'download', `${name}/unstable`], folder);

  const archive = readdirSync(folder).find((file) => file.endsWith('.deb'));
  output('dpkg-deb', ['--extract', archive, 'root'], folder);
  return join(folder, 'root');
}

/** The path of the program of a package's name. It fails, never skips, where it cannot get it. */
export function fromDebianUnstable(name) {
  const root = join(CACHE, name);
  if (!existsSync(root)) {
    mkdirSync(CACHE, { recursive: true });
    const folder = mkdtempSync(`${root}-`);
    try {
      renameSync(unpack(name, folder), root);
    } finally {
      rmSync(folder, { recursive: true, force: true });
    }
  }
  return join(root, 'usr/bin', name);
}
