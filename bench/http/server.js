// One hello-world server on a loopback port. The arguments name its kind and how it is measured.
// It tells its parent the port, and on request how many requests it has recorded.

import { SERVERS } from './servers.js';

const [kind, name] = process.argv.slice(2);
const { start, cases } = SERVERS[kind];
const { server, recorded } = await start(cases[name]);

// A real application has had a collection by its first request, and some inline caches never hit on
// what it promoted. Without this, the amount of code that a case loads decides whether it pays that.
globalThis.gc();

server.listen(0, '127.0.0.1', () => process.send(server.address().port));
process.on('message', async () => process.send((await recorded?.()) ?? null));
process.on('disconnect', () => process.exit());
