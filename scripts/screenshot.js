// Takes docs/dashboard.png from the example server. It needs a build, and chromium on PATH.
//
//   node scripts/screenshot.js

import { spawn } from 'node:child_process';
import { createInterface } from 'node:readline';
import { setTimeout } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { launchChromium } from './chromium.js';

/** The first requests are slow, and a one-minute rate starts at 0. */
const WARM_UP_MILLIS = 10_000;

/** The charts hold only what the page has seen. */
const WATCH_MILLIS = 60_000;

async function dashboardUrlOf(example) {
  for await (const line of createInterface(example.stdout)) {
    const [, url] = /dashboard is at (\S+)/.exec(line) ?? [];
    if (url) return url;
  }
  throw new Error('The example ended before it served the dashboard');
}

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

const browser = await launchChromium();
const command = ['examples/server/main.js', '--serve', '--port=0', '--seconds=1'];
const example = spawn(process.execPath, command, { stdio: ['ignore', 'pipe', 'inherit'] });

try {
  const url = await dashboardUrlOf(example);
  await setTimeout(WARM_UP_MILLIS);

  const page = await browser.newPage({ viewport: { width: 1366, height: 768 } });
  await page.goto(url);
  await page.getByRole('searchbox').fill('http.server');
  await page.getByRole('button', { name: 'route=/products/:id status=200' }).click();
  await page.mouse.move(0, 0);

  await setTimeout(WATCH_MILLIS);
  await page.screenshot({ path: 'docs/dashboard.png', fullPage: true });
} finally {
  example.kill();
  await browser.close();
}
