// A run's page in real Chromium, opened as a file with the network off.

import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { startRun } from 'shardmeter/harness';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { launchChromium } from '../../scripts/chromium.js';
import { PATIENTLY } from '../support/admin';
import { inkOf } from '../support/dashboard';
import { temporaryFolder } from '../support/processes';
import { manualRegistry } from '../support/runs';
import { installFromDebian } from './support/daemons';

let browser;
beforeAll(async () => {
  installFromDebian('chromium');
  browser = await launchChromium();
});
afterAll(() => browser?.close());

/** The test also fails on a console error, or on any request but that for the file. */
async function open(record, options = {}) {
  const { registry, tick } = manualRegistry();
  const run = startRun(registry);
  record(registry, tick);

  const file = join(temporaryFolder(), 'run.html');
  writeFileSync(file, await run.stop().toHtml());

  const page = await browser.newPage({ offline: true, ...options });
  const [errors, requests] = [[], []];
  page.on('console', (message) => message.type() === 'error' && errors.push(message.text()));
  page.on('pageerror', (error) => errors.push(error.stack));
  page.on('request', (request) => requests.push(request.url()));
  onTestFinished(async () => {
    await page.close();
    expect([errors, requests]).toEqual([[], [pathToFileURL(file).href]]);
  });

  await page.goto(pathToFileURL(file).href);
  const sees = (selector, text) =>
    expect.poll(() => page.locator(selector).innerText(), PATIENTLY).toMatch(text);
  return { page, sees };
}

/** 1,000 calls a second of 10 ms. In the third second, 50 of them take 5 s. */
function loadTest(registry, tick) {
  for (let second = 0; second < 10; second++) {
    for (let call = 0; call < 1000; call++) {
      registry.timer('rtt').update(second === 2 && call < 50 ? 5000 : 10, 'ms');
    }
    registry.meter('errors').mark(2);
    tick();
  }
}

test('it has the table, a curve with a logarithmic tail, and rate and latency over time', async () => {
  const { page, sees } = await open(loadTest);
  await sees('#summary', /rtt\s+10000\s+1000\/s\s+34\.9ms\s+10ms.*\s5s/s);
  await sees('#detail-name', 'rtt');

  const pointAt = async (chart, share) => {
    await expect.poll(() => inkOf(page, chart), PATIENTLY).toBeGreaterThan(10);
    const { width } = await page.locator(`${chart} .u-over`).boundingBox();
    await page.hover(`${chart} .u-over`, { position: { x: width * share, y: 20 } });
  };

  // The curve of 10,000 values ends one point after four nines.
  await pointAt('#curve-chart', 2 / 4.05);
  await sees('#curve-chart figcaption', '99%: 10 ms');
  await pointAt('#curve-chart', 3 / 4.05);
  await sees('#curve-chart figcaption', /99\.9%: (4\.9\d|5) s/);

  await pointAt('#rate-chart', 0.55);
  await sees('#rate-chart figcaption', '1k/s');
  for (const share of [0.21, 0.25, 0.29]) {
    await pointAt('#latency-chart', share);
    await sees('#latency-chart figcaption', /p50\s*(9\.9\d|10) ms.*max\s*(4\.9\d|5|5\.0\d) s/s);
  }

  await page.getByRole('button', { name: 'errors' }).press('Enter');
  await sees('#detail-name', 'errors');
  expect(await page.locator('figure:visible').count()).toBe(1);
});

test('markup in a name stays text, and a long one does not widen a narrow window', async () => {
  const name = `</script><!--<img src=x onerror=alert(1)><b>&amp;$&${'w'.repeat(200)}`;
  const record = (registry) => registry.histogram(name, { unit: '</script><b>' }).update(1);
  const { page, sees } = await open(record, { viewport: { width: 340, height: 700 } });

  await sees('#summary tbody th', name);
  await sees('#detail-name', name);
  expect(await page.locator('img, b').count()).toBe(0);
  expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(340);
});

test('the table needs no JavaScript, and an empty run says that it is', async () => {
  await (
    await open(loadTest, { javaScriptEnabled: false })
  ).sees('#summary', /errors\s+20\s+2.00\/s/);
  await (await open(() => {})).sees('#summary', 'The run recorded nothing');
});

/** An hour of calls of 10 ms, with one of 2 s half an hour in. */
function hourWithStall(registry, tick) {
  for (let second = 0; second < 3600; second++) {
    registry.timer('rtt').update(second === 1807 ? 2000 : 10, 'ms');
    tick();
  }
}

const STALL = /30:0[78].*max\s*(1\.9\d|2|2\.0\d) s/s;

test('pointing at a stall of a long run gives its time and height, and dragging zooms', async () => {
  const { page, sees } = await open(hourWithStall);
  const over = page.locator('#latency-chart .u-over');
  await expect.poll(() => inkOf(page, '#rate-chart'), PATIENTLY).toBeGreaterThan(10);

  const { width } = await over.boundingBox();
  const pointAt = (x) => over.hover({ position: { x, y: 20 } });
  for (const pixels of [-2, 0, 2]) {
    await pointAt((width * 1807) / 3600 + pixels);
    await sees('#latency-chart figcaption', STALL);
  }

  await pointAt(width * 0.5);
  await page.mouse.down();
  await pointAt(width * 0.6);
  await page.mouse.up();
  await page.hover('#rate-chart .u-over');
  await sees('#rate-chart figcaption', /3[23]:\d\d/);

  await page.getByRole('button', { name: 'Whole run' }).click();
  await pointAt(width * 0.25);
  await sees('#latency-chart figcaption', /1[45]:\d\d/);
});

test('on a phone every percentile is in view, and a finger points and zooms', async () => {
  const phone = { viewport: { width: 360, height: 740 }, hasTouch: true, isMobile: true };
  const { page, sees } = await open(hourWithStall, phone);
  const edges = await page
    .locator('#summary td')
    .evaluateAll((cells) => cells.map((cell) => cell.getBoundingClientRect().right));
  expect(Math.max(...edges)).toBeLessThan(360);

  const over = page.locator('#latency-chart .u-over');
  await expect.poll(() => inkOf(page, '#rate-chart'), PATIENTLY).toBeGreaterThan(10);
  await over.tap();
  await sees('#latency-chart figcaption', STALL);

  await page.getByRole('button', { name: 'Zoom in' }).tap();
  await over.tap({ position: { x: 1, y: 20 } });
  await sees('#latency-chart figcaption', /22:\d\d/);
});
