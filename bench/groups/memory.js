import { atMost, atMostBytes } from '../goals.js';
import {
  bytesOf,
  COUNTER,
  ONE_VALUE,
  ourFiller,
  promClientFiller,
  scraped,
  WIDE_RANGE,
} from '../series.js';

const each =
  (filler, load, count = 10_000) =>
  async () =>
    (await bytesOf(await filler(load), count)) / count;

export default {
  title: 'Memory a series with three tags: heap and shared together',
  bytes: true,
  flags: ['--expose-gc'],
  goals: [
    atMostBytes('shardmeter counter, once scraped', 500),
    atMostBytes('shardmeter timer, one value', 2048),
    atMost('shardmeter counter', 1.2, /a tenth of the series/),
  ],
  cases: {
    'shardmeter counter': each(ourFiller, COUNTER, 100_000),
    'shardmeter counter, a tenth of the series': each(ourFiller, COUNTER),
    'shardmeter counter, once scraped': each(ourFiller, scraped(COUNTER), 100_000),
    'shardmeter timer, one value': each(ourFiller, ONE_VALUE),
    'shardmeter timer, one value, once scraped': each(ourFiller, scraped(ONE_VALUE)),
    'shardmeter timer, 1 ms to 1 s': each(ourFiller, WIDE_RANGE),
    'prom-client counter': each(promClientFiller, scraped(COUNTER), 100_000),
    'prom-client summary, one value': each(promClientFiller, ONE_VALUE),
    'prom-client summary, 1 ms to 1 s': each(promClientFiller, WIDE_RANGE),
  },
};
