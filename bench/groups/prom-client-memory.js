import { filledRegistry, forAllClients } from '../drop-in.js';
import { bytesOf } from '../series.js';

const SERIES = 100_000;

export default {
  title: 'prom-client API: memory of a counter with three labels, once scraped',
  goals: [],
  bytes: true,
  flags: ['--expose-gc'],
  cases: forAllClients(async (client) => {
    const fill = async (count) => {
      const { registry } = filledRegistry(client, count);
      await registry.metrics();
      return registry;
    };
    return (await bytesOf(fill, SERIES)) / SERIES;
  }),
};
