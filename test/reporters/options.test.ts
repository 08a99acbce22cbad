import { inspect } from 'node:util';
import { MetricRegistry } from 'shardmeter';
import {
  CollectdReporter,
  ConsoleReporter,
  CsvReporter,
  GangliaReporter,
  GraphiteReporter,
  LoggerReporter,
  StatsdReporter,
} from 'shardmeter/reporters';
import { describe, expect, it } from 'vitest';
import { expectError } from '../support/checks';

const registry = new MetricRegistry();

const COMMON = [
  { filter: 'http' },
  { prefix: 7 },
  { rateUnit: 'weeks' },
  { durationUnit: 'ms' },
  { disabledAttributes: 'p99' },
  { disabledAttributes: ['p90'] },
  { onError: true },
  { name: 7 },
  { prefx: 'shop' },
];

const NETWORK = [{ host: '' }, { host: 7 }, { host: 'db:2003' }, { port: 0 }, { port: '2003' }];
const ENDPOINT = [...NETWORK, { timeout: 0 }];
const PACKETS = [...ENDPOINT, { maxPacketBytes: 100 }, { maxPacketBytes: 70_000 }];

describe.each(
  [
    [ConsoleReporter, {}, [{ output: 'stdout' }]],
    [
      CsvReporter,
      { directory: 'unused' },
      [{ directory: undefined }, { directory: '' }, { separator: '.' }],
    ],
    [LoggerReporter, {}, [{ logger: 'pino' }, { logger: null }, { level: 'loud' }]],
    [
      GraphiteReporter,
      {},
      [...PACKETS, { protocol: 'http' }, { tagsInPath: 1 }, { attributeAsTag: 1 }],
    ],
    [StatsdReporter, {}, [...PACKETS, { tagsInPath: 'yes' }, { server: 'telegraf' }]],
    [
      CollectdReporter,
      {},
      [...PACKETS, { securityLevel: 'tls' }, { sourceHost: '' }, { maxNameLength: 500 }],
    ],
    [GangliaReporter, {}, [...ENDPOINT, { spoof: 'web1' }, { expireAfter: 'never' }]],
  ].map(([Reporter, ...rest]) => [Reporter.name, Reporter, ...rest]),
)('%s', (_, Reporter, required, own) => {
  it('names the option that is wrong', () => {
    for (const wrong of [...COMMON, ...own]) {
      const create = () => new Reporter(registry, { ...required, ...wrong });
      expectError(create, 'INVALID_OPTION', Object.keys(wrong)[0]);
    }
  });

  it('wants a registry first, and an object second', () => {
    expectError(() => new Reporter(required), 'INVALID_OPTION', 'a registry');
    expectError(() => new Reporter(registry, null), 'INVALID_OPTION', 'an object');
  });
});

it("refuses Dropwizard's period and unit, and stays stopped", async () => {
  const reporter = new ConsoleReporter(registry, { output: { write() {} } });

  expectError(() => reporter.start(1, 'minutes'), 'INVALID_OPTION', "such as '1m'");
  await reporter.start('1m').stop();
});

it('is started from start() until stop() is called', async () => {
  const reporter = new ConsoleReporter(registry, { output: { write() {} } });
  expect(reporter.isStarted()).toBe(false);
  expect(reporter.start('1m').isStarted()).toBe(true);

  const stopped = reporter.stop();
  expect(reporter.isStarted()).toBe(false);
  await stopped;
});

describe('secrets', () => {
  it.each([
    ['securityLevel', { username: 'shop', password: '31337' }],
    ['username', { securityLevel: 'sign', password: '31337' }],
    ['password', { securityLevel: 'encrypt', username: 'shop', password: 31337 }],
    ['password', { securityLevel: 'encrypt', username: 'shop', password: '31337'.repeat(300) }],
    ['pasword', { securityLevel: 'encrypt', username: 'shop', pasword: '31337' }],
    ['host', { host: 'udp://shop:31337@localhost' }],
  ])('are not in the error about %s', (option, options) => {
    const create = () => new CollectdReporter(registry, options);
    expectError(create, 'INVALID_OPTION', option);
    expect(create).not.toThrow('31337');
  });

  it('are not in a reporter that is logged', () => {
    const options = { securityLevel: 'sign', username: 'shop', password: '31337' };
    const reporter = new CollectdReporter(registry, options);
    expect(inspect(reporter, { showHidden: true, depth: 9 })).not.toContain('31337');
  });
});
