// The same program on the drop-in and on each prom-client.

import { requests, TAG_NAMES } from './data.js';
import { forPromClients } from './peers.js';
import { tagsOf } from './series.js';

export const DROP_IN = 'shardmeter/prom-client';

export const OPTIONS = { name: 'bench', help: 'bench', labelNames: TAG_NAMES };

const all = requests();

export function forAllClients(setUp) {
  return {
    [DROP_IN]: async () => setUp((await import(DROP_IN)).default),
    ...forPromClients('', setUp),
  };
}

export const requestAt = (index) => all[index];

/** A fresh object a call, as a request handler makes. */
export function labelsAt(index) {
  const { method, route, status } = all[index];
  return { method, route, status };
}

/** A new registry with so many series of one counter. */
export function filledRegistry({ Counter, Registry }, count) {
  const registry = new Registry();
  const counter = new Counter({ ...OPTIONS, registers: [registry] });
  for (let series = 0; series < count; series++) counter.inc(tagsOf(series), 37 * series + 1);
  return { registry, counter };
}
