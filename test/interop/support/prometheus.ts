import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { temporaryFolder } from '../../support/processes';
import { freePort, startDaemon } from './daemons';
import { fromDebianUnstable } from './debian-unstable';

/** For `vi.waitFor`. Prometheus takes five seconds to find its targets. */
export const UNTIL_SCRAPED = { timeout: 45_000, interval: 250 };

/**
 * Starts a Prometheus that scrapes some `host:port` targets twice a second. Version 2 is the one
 * that `installFromDebian` gives. `jobs` has the settings of each job, and each scrapes all targets.
 */
export async function startPrometheus(
  targets,
  flags = [],
  { version = 2, jobs = { shardmeter: {} } } = {},
) {
  const folder = temporaryFolder();
  const config = {
    global: { scrape_interval: '500ms' },
    scrape_configs: Object.entries(jobs).map(([job_name, settings]) => ({
      job_name,
      static_configs: [{ targets }],
      ...settings,
    })),
  };
  writeFileSync(join(folder, 'prometheus.yml'), JSON.stringify(config));

  const address = `127.0.0.1:${await freePort()}`;
  startDaemon(version === 3 ? fromDebianUnstable('prometheus') : 'prometheus', [
    `--config.file=${join(folder, 'prometheus.yml')}`,
    `--storage.tsdb.path=${join(folder, 'data')}`,
    `--web.listen-address=${address}`,
    ...flags,
  ]);

  const api = async (path, parameters = {}) => {
    const response = await fetch(
      `http://${address}/api/v1/${path}?${new URLSearchParams(parameters)}`,
    );
    const body = await response.json();
    if (body.status !== 'success') throw new Error(body.error);
    return body.data;
  };

  /** The series of an instant query, as labels and a number each. */
  const query = async (promql) => {
    const { result } = await api('query', { query: promql });
    return result.map(({ metric, value }) => ({ labels: metric, value: Number(value?.[1]) }));
  };

  return { address, api, query };
}
