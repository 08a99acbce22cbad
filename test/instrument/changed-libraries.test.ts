// No adapter can end its host. Whatever has changed or fails, the program's answers stay the same,
// each number is right or missing, and there is one warning.

import { setImmediate } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { loadLibrary, reuseName } from '../support/changed-library';
import { captureWarnings } from '../support/checks';
import { SCENARIOS } from './adapter-scenarios';
import { eventually, freshRegistry, scrape } from './scrape';

/** Durations, which differ from run to run. */
const TIMES = /_sum\b|_bucket\b|quantile/;

/** A route that says of itself that it is not known. */
const UNKNOWN_ROUTE = /route="(\(unknown\)|\/\*)/;

const failures = {
  throws() {
    throw new Error('failed');
  },
  rejects: async () => failures.throws(),
};

describe.each(SCENARIOS)('$library', (scenario) => {
  const { library, packages = [library], members = [], callbacks = {} } = scenario;

  async function play(warnings, { member, options, prepare = () => {} } = {}) {
    const registry = freshRegistry();
    const exported = packages.length > 0 ? await loadLibrary(packages, member) : undefined;
    let instrumentation;

    const answers = await scenario.run(exported, (subject) => {
      prepare(subject);
      instrumentation = scenario.instrument(subject, { registry, ...options });
      return typeof instrumentation === 'function' ? instrumentation : subject;
    });

    await eventually(async () => {
      await setImmediate();
      expect((await scrape(registry)).http_server_active_requests ?? 0).toBe(0);
    });
    const samples = Object.entries(await scrape(registry)).filter(([name]) => !TIMES.test(name));
    instrumentation.stop();
    return { answers, samples, messages: (await warnings()).splice(0).map((it) => it.message) };
  }

  let unchanged;

  async function expectHarmless(outcome, warnings, message) {
    unchanged ??= await play(warnings);
    expect(unchanged.messages).toEqual([]);
    expect(unchanged.samples.some(([, value]) => value > 0)).toBe(true);

    expect(outcome.answers).toEqual(unchanged.answers);
    expect(outcome.messages).toEqual([expect.stringMatching(message)]);

    const known = outcome.samples
      .filter(([name]) => !UNKNOWN_ROUTE.test(name))
      .map(([name, value]) => [name.replace(',tenant=""', ''), value]);
    expect(Object.fromEntries(unchanged.samples)).toMatchObject(Object.fromEntries(known));
  }

  it.each(members)('goes on when %s is gone, or is something else', async (member) => {
    const warnings = captureWarnings();
    const namesVersion = new RegExp(`${library} \\d+\\.\\d+\\.\\d+`);

    let reused = false;
    const prepare = (subject) => (reused = reuseName(subject, member));
    await expectHarmless(await play(warnings, { member, prepare }), warnings, namesVersion);
    if (reused) await expectHarmless(await play(warnings, { member }), warnings, namesVersion);
  });

  const faults = Object.keys(callbacks).flatMap((name) =>
    Object.keys(failures).map((how) => [name, how]),
  );

  it.each(faults)('goes on when %s %s', async (name, how) => {
    const warnings = captureWarnings();
    const outcome = await play(warnings, { options: callbacks[name](failures[how]) });
    await expectHarmless(outcome, warnings, name);
  });
});
