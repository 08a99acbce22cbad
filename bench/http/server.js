// One hello-world server on a loopback port. The arguments name its kind, how it is measured and how
// it starts. It tells its parent the port, and on request its CPU time or how much it has recorded.

import { SERVERS } from './servers.js';

const [kind, name, start] = process.argv.slice(2);
const { server, recorded } = await SERVERS[kind].start(SERVERS[kind].cases[name]);

if (start === 'collected') globalThis.gc();

/** Of all its threads. */
function cpuSeconds() {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}

server.listen(0, '127.0.0.1', () => process.send(server.address().port));
process.on('message', async (question) => {
  process.send(question === 'cpu' ? cpuSeconds() : ((await recorded?.()) ?? null));
});
process.on('disconnect', () => process.exit());
