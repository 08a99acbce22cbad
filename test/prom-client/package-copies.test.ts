import real from 'prom-client';
import ours from 'shardmeter/prom-client';
import { expect, test } from 'vitest';
import { runScript } from '../support/processes';

const REQUIRE = `import { createRequire } from 'node:module';
  const require = createRequire(process.cwd() + '/');`;

test('a second copy of the package has the same register, and loses no count', async () => {
  const { stdout, stderr } = await runScript(
    `${REQUIRE}
    import { Counter, register } from 'shardmeter/prom-client';
    const first = new Counter({ name: 'c', help: 'h' });
    first.inc(100);

    const copy = require('./dist/cjs/prom-client.js');
    new copy.Counter({ name: 'd', help: 'h' }).inc(2);
    first.inc();
    const { metrics } = require('./dist/cjs/index.js');
    metrics.include(copy.register);
    const included = await require('./dist/cjs/prometheus.js').renderPrometheus(metrics);
    console.log(copy.register === register, await copy.register.metrics(), String(included));`,
  );
  expect(stderr).toBe('');
  expect(stdout.match(/^(true|[cd] \d+)/gm)).toEqual(['true', 'c 101', 'd 2', 'c 101', 'd 2']);
});

test('the same copy starts empty when it is loaded again, as a test runner needs', async () => {
  const { stdout } = await runScript(
    `${REQUIRE}
    const load = () => {
      for (const path of Object.keys(require.cache)) delete require.cache[path];
      return require('./dist/cjs/prom-client.js');
    };
    const before = load();
    const first = new before.Counter({ name: 'c', help: 'h' });
    first.inc(5);
    const again = load();
    new again.Counter({ name: 'c', help: 'h' }).labels().inc();
    first.inc();
    console.log(await again.register.metrics(), await before.register.metrics());`,
    { flags: ['--disallow-code-generation-from-strings'] },
  );
  expect(stdout.match(/^c \d/gm)).toEqual(['c 1', 'c 6']);
});

test.for([ours, real])('contentType follows the default registry, both ways (%#)', (client) => {
  client.register.setContentType(client.openMetricsContentType);
  expect(client.contentType).toBe(client.openMetricsContentType);

  client.contentType = client.prometheusContentType;
  expect(() => (client.contentType = 'other')).toThrow('unsupported');
  expect(client.register.contentType).toBe(client.prometheusContentType);
});
