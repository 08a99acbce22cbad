// The dashboard's stalls and profiles, and the file of `shardmeter profile`, in real Chromium.

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test, vi } from 'vitest';
import { PATIENTLY } from '../support/admin';
import { sandbox } from '../support/inspection';
import { PROJECT, temporaryFolder } from '../support/processes';
import { open } from './support/browser';
import { startDaemon } from './support/daemons';

const MARKUP = '</script><img src=x onerror=alert(1)>';

/** A program that stalls again and again in a function whose name is markup. */
async function startProgram(options = {}) {
  const source = `
    import { startAdminServer } from 'shardmeter/admin';
    import { watchStalls } from 'shardmeter/inspect';
    import { registerRuntimeMetrics } from 'shardmeter/runtime';
    const work = {
      ${JSON.stringify(MARKUP)}() { for (const end = Date.now() + 200; Date.now() < end; ) Buffer.alloc(4e6, 1); },
      hoard() { for (let turn = 0; turn < 20; turn++) globalThis.kept = new Array(1e5).fill(0.5); },
    };
    registerRuntimeMetrics();
    watchStalls();
    setInterval(function tick() { for (const name in work) work[name](); }, 600);
    console.log((await startAdminServer({ port: 0, thread: true, ...${JSON.stringify(options)} })).url);`;

  const program = startDaemon(process.execPath, ['--input-type=module', '-e', source], {
    cwd: PROJECT,
  });
  return vi.waitFor(() => /http:\S+/.exec(program.output())[0], PATIENTLY);
}

const frameOf = (page, name) => page.locator('.flame g').filter({ hasText: name }).first();
const widthOf = async (page, name) => Number(await frameOf(page, name).getAttribute('width'));

async function takeProfile(page, kind) {
  await page.getByLabel('What to profile').selectOption(kind);
  await page.getByLabel('Length of the profile').selectOption('2');
  await page.getByRole('button', { name: 'Take a profile' }).click();
}

test('it shows stalls by stack, and a profile as a flame graph that zooms and searches', async () => {
  const url = await startProgram();
  const [{ page, sees }, other] = [await open(url), await open(url)];

  await sees('#stall-list', /Longest \d+ ms\s*In main: \d+ times/);
  await page.locator('#stall-list summary').filter({ hasText: MARKUP }).first().click();
  await sees('#stall-list', `at ${MARKUP} (file:`);

  await takeProfile(page, 'cpu');
  await sees('#profile-note', 'Profiling…');
  await Promise.all([
    other.sees('#profile-note', 'Another profile is being taken'),
    other.sees('#thread-rows', /main.*% \(profiled\)/s),
  ]);

  await sees('#profile-note', 'CPU time of main, over the 2 s');
  await frameOf(page, MARKUP).hover();
  await sees('.flame-details', /<img.*: \d.* \([\d.]+%\) /);

  await page.getByLabel('Search the profile').fill('<IMG');
  await sees('#profile-graph [role=status]', /Matches: .*\(\d\d(\.\d)?%\)/);
  expect(await frameOf(page, MARKUP).locator('rect').getAttribute('fill')).toBe('var(--match)');

  const whole = await widthOf(page, 'All');
  await frameOf(page, MARKUP).click();
  expect(await widthOf(page, MARKUP)).toBeCloseTo(whole);
  await page.getByRole('button', { name: 'Reset zoom' }).click();
  expect(await widthOf(page, MARKUP)).toBeLessThan(whole);

  await takeProfile(page, 'heap');
  await sees('#profile-note', 'Allocations of main');
  await frameOf(page, 'hoard').hover();
  await sees('.flame-details', /hoard: [\d.]+ MiB/);
});

test('with a token, stalls and profiles wait for it, and ask for it once', async () => {
  const url = await startProgram({ token: 'secret' });
  const { page, sees, requests } = await open(url, { failures: /status of 401/ });

  await sees('#stalls', 'Show stalls');
  expect(requests.map(({ pathname }) => pathname)).not.toContain('/stalls');

  await page.getByRole('button', { name: 'Show stalls' }).click();
  await page.locator('#stalls').getByLabel('Token').fill('secret');
  await page.keyboard.press('Enter');
  await sees('#stall-list', MARKUP);

  await takeProfile(page, 'cpu');
  await sees('#profile-note', 'CPU time of main');
});

test('shardmeter profile writes a flame graph that needs nothing else, with its licences', async () => {
  const out = join(temporaryFolder(), 'cpu.html');
  await sandbox().shardmeter('profile', await startProgram(), '--seconds=1', `--out=${out}`);

  const { page, sees, requests } = await open(pathToFileURL(out).href);
  await sees('h1', 'CPU of main over 1s');
  await sees('.d3-flame-graph-label >> text=onerror', MARKUP);
  expect(await page.locator('img').count()).toBe(0);
  expect(requests).toHaveLength(1);
  expect(readFileSync(out, 'utf8')).toMatch(/includes d3-flame-graph\.\s+Apache License/);
});
