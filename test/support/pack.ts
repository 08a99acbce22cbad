// Packs the package once for a whole run. A test gets its path from `inject('tarball')`.

import { execFileSync } from 'node:child_process';
import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

export default function setup(project) {
  const folder = mkdtempSync(join(tmpdir(), 'shardmeter-'));
  const options = { cwd: project.config.root, stdio: 'pipe' };
  execFileSync('npm', ['pack', '--ignore-scripts', '--pack-destination', folder], options);

  project.provide('tarball', join(folder, readdirSync(folder)[0]));
  return () => rmSync(folder, { recursive: true, force: true });
}
