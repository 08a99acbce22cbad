import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { Piscina } from 'piscina';
import { Profile } from 'pprof-format';
import { expect, onTestFinished, test, vi } from 'vitest';
import { PATIENTLY, startAdmin } from '../support/admin';
import { temporaryFolder } from '../support/processes';

async function startPool() {
  const filename = join(temporaryFolder(), 'tâche n°1.mjs');
  const task = `export default function burn(millis) {
    for (const end = Date.now() + millis; Date.now() < end; );
  }`;
  writeFileSync(filename, task);

  const pool = new Piscina({ filename, minThreads: 1, maxThreads: 1 });
  onTestFinished(() => pool.destroy());
  await pool.run(0);

  const { get } = await startAdmin();
  const ask = (query) => get(`/pprof?thread=${pool.threads[0].threadId}&${query}`);
  const profile = async (query) => Profile.decode(gunzipSync((await ask(query)).body));
  return { pool, filename, ask, profile };
}

test("an idle piscina worker's profile has no CPU time, also once its loop is optimised", async () => {
  const { pool, ask, profile } = await startPool();
  await Promise.all(Array.from({ length: 5000 }, () => pool.run(0)));

  await vi.waitFor(
    async () => expect((await profile('duration=0.2')).sample).toEqual([]),
    PATIENTLY,
  );

  const { nodes, samples } = (await ask('duration=0.2&format=cpuprofile')).json();
  const names = samples.map((id) => nodes.find((node) => node.id === id).callFrame.functionName);
  expect(names).toContain('(idle)');
  expect(names).not.toContain('atomicsWaitLoop');
});

test('file names are paths, not URLs', async () => {
  const { pool, filename, profile } = await startPool();

  await vi.waitFor(async () => {
    const tasks = Array.from({ length: 20 }, () => pool.run(20));
    const [{ stringTable }] = await Promise.all([profile('duration=0.2'), ...tasks]);
    expect(stringTable.strings).toContain(filename);
  }, PATIENTLY);
});

test('the parameter that go tool pprof adds for -seconds sets the duration', async () => {
  const { profile } = await startPool();
  const { durationNanos } = await profile('duration=60&seconds=1');

  expect(Number(durationNanos)).toBeGreaterThan(0.9e9);
  expect(Number(durationNanos)).toBeLessThan(30e9);
});
