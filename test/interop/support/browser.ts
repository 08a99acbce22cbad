// Real Chromium, for the tests of a file that imports this. Every test also fails on a console error,
// which is how a breach of the policy shows, and on a request to another origin.

import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';
import { launchChromium } from '../../../scripts/chromium.js';
import { PATIENTLY } from '../../support/admin';
import { installFromDebian } from './daemons';

let browser;
beforeAll(async () => {
  installFromDebian('chromium');
  browser = await launchChromium();
});
afterAll(() => browser?.close());

/** `failures` is what the console may say, in a test that makes requests fail. */
export async function open(url, { failures = /^$/, ...options } = {}) {
  const page = await browser.newPage(options);
  const [errors, requests] = [[], []];
  page.on('console', (message) => message.type() === 'error' && errors.push(message.text()));
  page.on('pageerror', (error) => errors.push(error.stack));
  page.on('request', (request) => requests.push(new URL(request.url())));

  onTestFinished(async () => {
    await page.close();
    expect(errors.filter((text) => !failures.test(text))).toEqual([]);
    expect(new Set(requests.map(({ origin }) => origin))).toEqual(new Set([new URL(url).origin]));
  });

  await page.clock.install();
  await page.goto(url);

  const textOf = (selector) => page.locator(selector).innerText();
  const sees = (selector, text) => expect.poll(() => textOf(selector), PATIENTLY).toMatch(text);
  return { page, requests, textOf, sees };
}
