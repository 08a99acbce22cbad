import { once } from 'node:events';
import { clientInterceptor, serverInterceptor } from 'shardmeter/grpc';
import { expect, it } from 'vitest';
import { expectError } from '../support/checks';
import { runScript } from '../support/processes';
import { grpc, startOrders } from './grpc-service';
import { expectCounts, expectSamples, freshRegistry } from './scrape';

async function measured({ interceptors = [], ...serverOptions } = {}) {
  const registry = freshRegistry();
  const orders = await startOrders(
    { ...serverOptions, interceptors: [serverInterceptor({ registry }), ...interceptors] },
    { interceptors: [clientInterceptor({ registry })] },
  );

  /** Each row is a method, a status and a count. */
  const expectCalls = (side, ...rows) => {
    const counts = rows.map(([method, status, count = 1]) => {
      const service = method === '(unmatched)' ? method : 'shop.Orders';
      return [`method="${method}",service="${service}",status="${status}"`, count];
    });
    return expectCounts(registry, `rpc_${side}_calls`, Object.fromEntries(counts));
  };
  const expectOnBothSides = async (...rows) => {
    for (const side of ['server', 'client']) await expectCalls(side, ...rows);
  };
  return { ...orders, registry, expectCalls, expectOnBothSides };
}

it('counts a unary call and each kind of stream once, in buckets', async () => {
  const { client, ask, registry, expectOnBothSides } = await measured();

  expect(await ask('Get', { id: 7 })).toEqual({ id: 7 });
  expect(await client.list({}).toArray()).toHaveLength(3);
  await new Promise((resolve) => client.upload(resolve).end({}));
  const chat = client.chat();
  chat.write({ id: 1 });
  expect(await chat.end({ id: 2 }).toArray()).toEqual([{ id: 1 }, { id: 2 }]);

  await expectOnBothSides(['Get', 'OK'], ['List', 'OK'], ['Upload', 'OK'], ['Chat', 'OK']);
  await expectSamples(registry, {
    'rpc_server_calls_seconds_bucket{method="Get",service="shop.Orders",status="OK",le="10"}': 1,
  });
});

it("names a handler's status, and calls one that gRPC lacks UNKNOWN", async () => {
  const { ask, expectOnBothSides } = await measured();
  for (const code of [grpc.status.NOT_FOUND, 99, 100]) await ask('Get', { code });

  await expectOnBothSides(['Get', 'NOT_FOUND'], ['Get', 'UNKNOWN', 2]);
});

it('counts a passed deadline as that, and not as a cancellation', async () => {
  const { ask, expectOnBothSides } = await measured();
  await ask('Get');

  const code = await ask('Get', { hang: true }, { deadline: Date.now() + 1000 });
  expect(code).toBe(grpc.status.DEADLINE_EXCEEDED);
  await expectOnBothSides(['Get', 'OK'], ['Get', 'DEADLINE_EXCEEDED']);
});

it('counts a cancelled stream, with a deadline or without', async () => {
  const { client, expectOnBothSides } = await measured();

  for (const options of [{}, { deadline: Date.now() + 60_000 }]) {
    const chat = client.chat(options).on('error', () => {});
    chat.write({});
    await once(chat, 'data');
    chat.cancel();
  }
  await expectOnBothSides(['Chat', 'CANCELLED', 2]);
});

it('counts all methods that the server lacks in one series, and only for that server', async () => {
  const { ask, expectCalls } = await measured();
  const unmeasured = await startOrders();

  for (const name of ['A', 'B', 'C']) expect(await ask(name)).toBe(grpc.status.UNIMPLEMENTED);
  await unmeasured.ask('A');

  await expectCalls('server', ['(unmatched)', 'UNIMPLEMENTED', 3]);
  await expectCalls('client', ...['A', 'B', 'C'].map((name) => [name, 'UNIMPLEMENTED']));
});

it('sees a status that the library or a later interceptor sends', async () => {
  const refusing = ({ path }, call) => {
    const onReceiveMetadata = () => call.sendStatus({ code: grpc.status.UNAUTHENTICATED });
    if (!path.endsWith('List')) return call;
    return new grpc.ServerInterceptingCall(call, { start: (next) => next({ onReceiveMetadata }) });
  };
  const { client, ask, expectOnBothSides } = await measured({
    interceptors: [refusing],
    'grpc.max_receive_message_length': 100,
  });

  await ask('Get', { note: 'x'.repeat(200) });
  await once(client.list({}), 'error');
  await expectOnBothSides(['Get', 'RESOURCE_EXHAUSTED'], ['List', 'UNAUTHENTICATED']);
});

it('counts a call that reaches no server', async () => {
  const { server, ask, expectCalls } = await measured();
  server.forceShutdown();

  await ask('Get');
  await expectCalls('client', ['Get', 'UNAVAILABLE']);
});

it('refuses an option that it does not have', () => {
  expectError(() => serverInterceptor({ bucket: [1] }), 'INVALID_OPTION', 'bucket');
});

it('goes on, with one warning, if the server has renamed what finds a method', async () => {
  const { stdout, stderr } = await runScript(`
    import { Server } from '@grpc/grpc-js';
    import { serverInterceptor } from 'shardmeter/grpc';

    delete Server.prototype._retrieveHandler;
    new Server({ interceptors: [serverInterceptor(), serverInterceptor()] });
    process.on('exit', (code) => console.log(code));`);

  expect(stdout).toBe('0\n');
  expect(stderr.match(/Measuring of @grpc\/grpc-js \d/g)).toHaveLength(1);
});
