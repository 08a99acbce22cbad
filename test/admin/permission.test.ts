import { readdirSync } from 'node:fs';
import { expect, it } from 'vitest';
import { PROJECT, runScript, temporaryFolder } from '../support/processes.js';

const MODEL = process.allowedNodeEnvironmentFlags.has('--permission')
  ? '--permission'
  : '--experimental-permission';

/** From Node 25 on, the model also closes the network. */
const NET = ['--allow-net'].filter((flag) => process.allowedNodeEnvironmentFlags.has(flag));
const flags = [MODEL, ...NET, '--allow-worker', '--allow-fs-read=*'];

it.each([false, true])('refuses stacks and profiles, with thread: %s', async (thread) => {
  const result = await runScript(
    `import { startAdminServer } from 'shardmeter/admin';
     const admin = await startAdminServer({ host: '127.0.0.1', port: 0, thread: ${thread} });
     for (const path of ['/threads', '/pprof?duration=1', '/metrics']) {
       const response = await fetch(admin.url + path);
       console.log(response.status, (await response.text()).includes('permission model'));
     }
     await admin.close();`,
    { flags },
  );

  expect(result).toMatchObject({ code: 0, stdout: '503 true\n503 true\n200 false\n' });
});

it('reports a stalled worker without the inspector', async () => {
  const result = await runScript(
    `import { once } from 'node:events';
     import { setTimeout } from 'node:timers/promises';
     import { Worker } from 'node:worker_threads';
     import { StallCheck } from 'shardmeter/health';
     const worker = new Worker(
       \`require('shardmeter');
        require('node:worker_threads').parentPort.postMessage('ready');
        Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);\`,
       { eval: true, execArgv: ${JSON.stringify(flags)} },
     );
     await once(worker, 'message');
     await setTimeout(1000);
     console.log((await new StallCheck({ threshold: 300 }).check()).message);
     await worker.terminate();`,
    { flags },
  );

  expect(result).toMatchObject({ code: 0, stdout: expect.stringContaining('worker 1 for') });
});

it('makes an inspection socket only where the program may write', async () => {
  const directory = temporaryFolder();
  const script = `import { startInspection } from 'shardmeter/inspect';
    await startInspection({ directory: ${JSON.stringify(directory)} }).then(
      (inspection) => inspection.close().then(() => console.log('open')),
      (error) => console.log(error.message),
    );`;

  const denied = await runScript(script, { flags });
  const [, remedy] = /Start it with (--allow-fs-write=.*)/.exec(denied.stdout);
  expect(readdirSync(directory)).toEqual([]);

  expect(await runScript(script, { flags: [...flags, remedy] })).toMatchObject({
    stdout: 'open\n',
  });
});

it('names the flag that a server in its own thread needs', async () => {
  const result = await runScript(
    `import { startAdminServer } from 'shardmeter/admin';
     await startAdminServer({ host: '127.0.0.1', port: 0, thread: true })
       .catch((error) => console.log(error.code, error.message));`,
    { flags: [MODEL, '--allow-fs-read=*'] },
  );

  expect(result.stdout).toMatch(/^SHARDMETER_IO .*Start it with --allow-worker/);
});

it('records quickly and measures the runtime with no worker and no /proc', async () => {
  const result = await runScript(
    `import { metrics } from 'shardmeter';
     import { renderJson } from 'shardmeter/json';
     import { registerRuntimeMetrics } from 'shardmeter/runtime';
     registerRuntimeMetrics();
     for (let value = 0; value < 1e6; value++) metrics.histogram('sizes').update(value);
     console.log(String(await renderJson(metrics)));`,
    { flags: [MODEL, `--allow-fs-read=${PROJECT}*`] },
  );

  const { gauges, histograms } = JSON.parse(result.stdout);
  expect(histograms.sizes.count).toBe(1e6);
  expect(gauges['process.resident_memory.bytes'].value).toBeGreaterThan(0);
  expect(Object.keys(gauges).filter((name) => /fds|threads|virtual/.test(name))).toEqual([]);
  expect(Object.values(gauges).filter(({ error }) => error)).toEqual([]);
});
