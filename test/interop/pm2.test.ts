import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { get } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { PROJECT, run, temporaryFolder } from '../support/processes';

const PM2 = join(PROJECT, 'node_modules/pm2/bin/pm2');
const APP = join(PROJECT, 'test/fixtures/pm2-app.js');

const eventually = (read) => expect.poll(read, { timeout: 40_000, interval: 50 });

/** A PM2 daemon of the test's own, which asks no server for a version and links to none. */
function newPm2(variables = {}) {
  const [home, directory] = [temporaryFolder(), temporaryFolder()];
  const socket = join(home, 'app.sock');
  const env = {
    PM2_HOME: home,
    PM2_DISCRETE_MODE: 'true',
    PM2_DISABLE_VERSION_CHECK: 'true',
    PM2_NO_INTERACTION: 'true',
    DIRECTORY: directory,
    SOCKET: socket,
    ...variables,
  };

  const pm2 = async (...args) => {
    const { code, stdout, stderr } = await run(process.execPath, [PM2, ...args], { env });
    expect(code, stdout + stderr).toBe(0);
  };
  onTestFinished(() => pm2('kill'));

  const request = (path) =>
    new Promise<{ pid; body }>((resolve, reject) => {
      get({ socketPath: socket, path, agent: false }, (response) =>
        text(response).then((body) => resolve({ pid: Number(response.headers.pid), body }), reject),
      ).on('error', reject);
    });

  const scrape = async () => {
    const { pid, body } = await request('/metrics?format=json');
    const { counters, gauges } = JSON.parse(body);
    return { pid, jobs: counters.jobs?.count ?? 0, instances: gauges.instances.value };
  };

  const errors = () => {
    const log = join(home, 'errors.log');
    return existsSync(log) ? readFileSync(log, 'utf8') : '';
  };
  const start = (...args) =>
    pm2(
      'start',
      APP,
      '--name',
      'shop',
      '--merge-logs',
      '--error',
      join(home, 'errors.log'),
      ...args,
    );
  return { pm2, start, request, scrape, errors, directory };
}

test("PM2's instances have one total, through a reload, a kill and a restart", async () => {
  const { pm2, start, request, scrape, errors, directory } = newPm2({ GROUP: 'shop' });
  await start('--instances', '2');
  await eventually(scrape).toMatchObject({ instances: 2 });

  let jobs = 0;
  const pids = new Set<number>();
  const workAndScrape = async () => {
    await request('/work');
    jobs++;

    // PM2 hands out connections in turn, so two scrapes reach both instances.
    const scraped = [await scrape(), await scrape()];
    expect(scraped).toMatchObject([{ jobs }, { jobs }]);
    for (const { pid } of scraped) pids.add(pid);
    return scraped[0].pid;
  };
  while (pids.size < 2) await workAndScrape();

  let isReloading = true;
  const reload = pm2('reload', 'shop').finally(() => (isReloading = false));
  while (isReloading || pids.size < 4) await workAndScrape();
  await reload;

  const killed = await workAndScrape();
  process.kill(killed, 'SIGKILL');
  await eventually(() => existsSync(`/proc/${killed}`)).toBe(false);
  while (pids.size < 5) await workAndScrape();

  await pm2('stop', 'shop');
  await pm2('restart', 'shop');
  await eventually(scrape).toMatchObject({ jobs, instances: 2 });

  // A file for each instance, the retired totals and the refresh signal.
  await eventually(() => readdirSync(join(directory, readdirSync(directory)[0]))).toHaveLength(4);
  expect(errors()).toBe('');
});

test('without a group, the error in cluster mode names the option', async () => {
  const { start, errors } = newPm2();
  await start('--instances', '1', '--no-autorestart');
  await eventually(errors).toMatch(/PM2.*joinCluster\(\{ group: /);
});
