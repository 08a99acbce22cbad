import { createSocket, type Socket } from 'node:dgram';
import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import { nextTurn, sleep } from '../../base/time.js';
import type { Endpoint } from './endpoint.js';
import { calledBack, ioFailure, within } from './failure.js';

/**
 * UDP has no flow control, and Linux by default queues about 90 full datagrams for a receiver.
 * So they go in bursts, between which the receiver and our own event loop catch up.
 */
const BURST_DATAGRAMS = 32;
const BURST_BYTES = 24 * 1024;
const PAUSE_MILLIS = 1;

function* burstsOf(datagrams: Iterable<Buffer>): Generator<Buffer[]> {
  let burst: Buffer[] = [];
  let bytes = 0;

  for (const datagram of datagrams) {
    bytes += datagram.length;
    if (burst.push(datagram) < BURST_DATAGRAMS && bytes < BURST_BYTES) continue;

    yield burst;
    burst = [];
    bytes = 0;
  }
  if (burst.length > 0) yield burst;
}

async function sendBursts(
  socket: Socket,
  datagrams: Iterable<Buffer>,
  timeout: number,
  onSent?: (datagram: Buffer) => void,
): Promise<void> {
  let refusal: Error | undefined;
  let failure: Error | undefined;
  socket.on('error', (error) => (refusal ??= error));

  // A refusal of an earlier datagram is told to the next send, if that comes before the next poll.
  const fail = (error: NodeJS.ErrnoException): void => {
    if (error.code === 'ECONNREFUSED') refusal ??= error;
    else failure ??= error;
  };

  for (const burst of burstsOf(datagrams)) {
    const taken: Buffer[] = [];
    const sends = burst.map((datagram) =>
      calledBack((done) => socket.send(datagram, done)).then(() => taken.push(datagram), fail),
    );
    await within(timeout, 'the network took nothing', Promise.all(sends)).catch(fail);
    await sleep(PAUSE_MILLIS);

    // A timer can fire before the socket has been polled for a refusal, and an immediate cannot.
    await nextTurn();
    if (refusal) throw refusal;

    for (const datagram of taken) onSent?.(datagram);
    if (failure) throw failure;
  }
}

/**
 * Sends one report from a socket of its own. It is connected, and so hears of a closed port.
 * `onSent` is given each datagram that the network took, unless its burst was refused.
 */
export async function sendDatagrams(
  endpoint: Endpoint,
  datagrams: Iterable<Buffer>,
  period: number | undefined,
  onSent?: (datagram: Buffer) => void,
): Promise<void> {
  const timeout = endpoint.timeoutMillis(period);
  let socket: Socket | undefined;

  try {
    // Nothing tells which address is listened on, and most of these daemons take only IPv4.
    const addresses = await within(timeout, 'no address', lookup(endpoint.host, { all: true }));
    const { address, family } = addresses.find((one) => one.family === 4) ?? addresses[0]!;

    socket = createSocket(family === 4 ? 'udp4' : 'udp6');
    socket.connect(endpoint.port, address);
    await once(socket, 'connect');
    await sendBursts(socket, datagrams, timeout, onSent);
  } catch (error) {
    throw ioFailure(`send to ${endpoint.describe()}`, error);
  } finally {
    socket?.close();
  }
}
