// The server under test, in a worker. Put your own URL in its place.

import { createServer } from 'node:http';
import { parentPort } from 'node:worker_threads';

const server = createServer((_, response) => response.end('ok\n'));
server.listen(0, '127.0.0.1', () => {
  parentPort.postMessage(`http://127.0.0.1:${server.address().port}/`);
});

// It blocks its event loop, as a long garbage collection would.
parentPort.on('message', ({ stallMillis }) => {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, stallMillis);
});
