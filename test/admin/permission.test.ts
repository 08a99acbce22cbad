import { expect, it } from 'vitest';
import { runScript } from '../support/processes.js';

const MODEL = process.allowedNodeEnvironmentFlags.has('--permission')
  ? '--permission'
  : '--experimental-permission';
const flags = [MODEL, '--allow-worker', '--allow-fs-read=*'];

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
