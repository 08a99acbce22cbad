import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { PROJECT, run, runScript, temporaryFolder } from '../support/processes';
import { PACKAGE_URL } from '../support/workers';

const REPORT_IMPORT_ERROR = `await import('shardmeter').catch((e) => console.log(e.code, e.message))`;

describe('a process', () => {
  it('exits at once after using every kind of metric, fast enough to start the ticker', async () => {
    const { code, stdout } = await runScript(`
      import { metrics } from 'shardmeter';
      metrics.gauge('g', () => 1);
      metrics.timer('t').time().stop();
      const meter = metrics.meter('m');
      for (let step = 0; step < 2e6; step++) meter.mark();
      console.log(meter.getCount());`);

    expect({ code, stdout }).toEqual({ code: 0, stdout: '2000000\n' });
  });

  it('keeps its windows right while its event loop is blocked', async () => {
    const { stdout, stderr } = await runScript(`
      import { Histogram, SketchReservoir } from 'shardmeter';
      const histogram = new Histogram(new SketchReservoir({ window: '1s' }));
      for (const end = Date.now() + 500; Date.now() < end; ) histogram.update(1);
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2200);
      histogram.update(9);
      console.log(histogram.getSnapshot().getValues());`);

    expect(stdout + stderr).toBe('[ 9 ]\n');
  });

  it('has one set of metrics when two copies of the package load', async () => {
    const { stdout, stderr } = await runScript(`
      import { createRequire } from 'node:module';
      import * as first from 'shardmeter';
      import { renderPrometheus } from 'shardmeter/prometheus';
      const second = createRequire('${PACKAGE_URL}')('../cjs/index.js');
      if (first.Counter === second.Counter) throw new Error('one copy');

      for (const { metrics } of [first, second, first]) {
        metrics.counterFamily('twice', ['a']).with({ a: 1 }).inc();
        metrics.gauge('size', () => 5, { merge: 'sum' });
        metrics.histogram('h', { reservoir: new second.UniformReservoir() });
      }
      process.stdout.write(await renderPrometheus(second.metrics.snapshot((name) => name.key !== 'h')));`);

    expect(stderr).toBe('');
    expect(stdout.match(/^(# TYPE|\w).*/gm)).toEqual([
      '# TYPE size gauge',
      'size 5',
      '# TYPE twice gauge',
      'twice{a="1"} 3',
    ]);
  });

  it('works where code generation and workers are forbidden', async () => {
    const permission = process.allowedNodeEnvironmentFlags.has('--permission')
      ? ''
      : 'experimental-';
    const flags = [
      '--disallow-code-generation-from-strings',
      `--${permission}permission`,
      '--allow-fs-read=*',
    ];
    const { stdout } = await runScript(
      `import { metrics } from 'shardmeter';
       const family = metrics.meterFamily('m', ['a', 'b']);
       for (let step = 0; step < 1e5; step++) family.with({ a: step & 1, b: 'x' }).mark();
       console.log(family.with({ b: 'x', a: '1' }).getCount());`,
      { flags },
    );

    expect(stdout).toBe('50000\n');
  });

  it('without WebAssembly gets one error with the remedy', async () => {
    const { stdout } = await runScript(REPORT_IMPORT_ERROR, { flags: ['--jitless'] });
    expect(stdout).toMatch(/^SHARDMETER_UNAVAILABLE .*WebAssembly.*without --jitless/);
  });

  it('with too little address space gets one error, whose remedy works', async () => {
    const limited = (source, flags = [], env = {}) => {
      const node = [process.execPath, ...flags, '--input-type=module', '-e', source];
      return run('sh', ['-c', 'ulimit -v 4000000; exec "$@"', 'sh', ...node], { env });
    };

    // Late releases of Node 24 apply the remedy by themselves, and the import then just works.
    const probe = await limited('new WebAssembly.Memory({ initial: 1, maximum: 1, shared: true })');
    const error = /^SHARDMETER_UNAVAILABLE .*ulimit -v.*--disable-wasm-trap-handler/;
    const { code, stdout } = await limited(REPORT_IMPORT_ERROR);
    expect(code).toBe(0);
    expect(stdout).toMatch(probe.code === 0 ? /^$/ : error);

    const remedy = [['--disable-wasm-trap-handler'], { SHARDMETER_MAX_MEMORY: '64MB' }];
    expect(await limited(REPORT_IMPORT_ERROR, ...remedy)).toEqual({
      code: 0,
      stdout: '',
      stderr: '',
    });
  });

  it('with a memory cap that is no size gets an error that names it', async () => {
    const { stdout } = await runScript(REPORT_IMPORT_ERROR, {
      env: { SHARDMETER_MAX_MEMORY: 'lots' },
    });
    expect(stdout).toContain('SHARDMETER_MAX_MEMORY must be a size from 4MB to 2GB, not "lots"');
  });

  it('at its memory cap goes on recording, refuses new series visibly, and recovers', async () => {
    const { stdout, stderr } = await runScript(
      `import { getEngineStats, metrics } from 'shardmeter';
       const old = metrics.timer('old');
       const family = metrics.counterFamily('family', ['id'], { maxSeries: 1e6 });
       old.update(1, 'seconds');
       let refusal;
       try {
         for (let id = 0; ; id++) metrics.counter('filler.' + id).inc();
       } catch (error) {
         refusal = error.code;
       }
       for (let step = 1; step < 1000; step++) old.update(step, 'milliseconds');
       for (let id = 0; id < 1000; id++) family.with({ id }).inc();

       const inFamily = [...metrics.snapshot(({ key }) => key === 'family')];
       const accounted = inFamily.reduce((sum, { count }) => sum + count, getEngineStats().droppedValues);
       metrics.removeMatching(({ key }) => key.startsWith('filler'));
       console.log(refusal, old.getSnapshot().size(), accounted, metrics.counter('after').getCount());`,
      { env: { SHARDMETER_MAX_MEMORY: '4MB' } },
    );

    expect(stdout).toBe('SHARDMETER_OUT_OF_MEMORY 1000 1000 0\n');
    expect(stderr).toContain('the shared memory is full');
  });
});

describe('a copy of the package with another kernel', () => {
  it('gives one warning', async () => {
    const copy = join(temporaryFolder(), 'cjs');
    cpSync(join(PROJECT, 'dist/cjs'), copy, { recursive: true });
    const binary = join(copy, 'engine/kernel-binary.js');
    const source = readFileSync(binary, 'utf8');
    writeFileSync(binary, source.replace(/KERNEL_HASH = "\w+"/, 'KERNEL_HASH = "another"'));

    const { stderr } = await runScript(`
      import 'shardmeter';
      await import(${JSON.stringify(join(copy, 'index.js'))});
      await new Promise((resolve) => setTimeout(resolve, 600));`);
    expect(stderr.match(/SHARDMETER_DUPLICATE_PACKAGE.*different kernels/g)).toHaveLength(1);
  });
});

describe('a startup snapshot', () => {
  it('gets an error that names it, and works with the remedy', async () => {
    const { build } = await import('esbuild');
    const folder = temporaryFolder();
    const blob = ['--snapshot-blob', join(folder, 'blob')];
    const buildSnapshot = async (contents) => {
      const outfile = join(folder, 'main.js');
      const stdin = { contents, resolveDir: PROJECT };
      await build({ stdin, outfile, bundle: true, platform: 'node', logLevel: 'error' });
      return run(process.execPath, [...blob, '--build-snapshot', outfile]);
    };

    const { stderr } = await buildSnapshot("require('shardmeter')");
    expect(stderr).toMatch(/MetricsError: .*--build-snapshot.*setDeserializeMainFunction/);

    await buildSnapshot(`require('node:v8').startupSnapshot.setDeserializeMainFunction(() => {
      console.log(require('shardmeter').metrics.counter('c').getCount());
    });`);
    expect(await run(process.execPath, blob)).toMatchObject({ code: 0, stdout: '0\n' });
  });
});
