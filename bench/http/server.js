// One hello-world server on a loopback port. The arguments name its kind and how it is measured.
// It tells its parent the port, and on request how many requests it has recorded.

import { SERVERS } from './servers.js';

const [kind, name] = process.argv.slice(2);
const { start, cases } = SERVERS[kind];
const { server, recorded } = await start(cases[name]);

server.listen(0, '127.0.0.1', () => process.send(server.address().port));
process.on('message', async () => process.send((await recorded?.()) ?? null));
process.on('disconnect', () => process.exit());
