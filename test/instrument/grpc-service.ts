import { createRequire } from 'node:module';
import { promisify } from 'node:util';
import { onTestFinished } from 'vitest';

export const grpc = createRequire(import.meta.url)('@grpc/grpc-js');

const serialize = (value) => Buffer.from(JSON.stringify(value));
const deserialize = (bytes) => JSON.parse(String(bytes));

const method = (name, requestStream, responseStream) => ({
  path: `/shop.Orders/${name}`,
  requestStream,
  responseStream,
  requestSerialize: serialize,
  requestDeserialize: deserialize,
  responseSerialize: serialize,
  responseDeserialize: deserialize,
});

const SERVICE = {
  get: method('Get', false, false),
  upload: method('Upload', true, false),
  list: method('List', false, true),
  chat: method('Chat', true, true),
};

/** `get` fails with the request's `code`, and never answers one that says `hang`. */
const HANDLERS = {
  get({ request }, answer) {
    if (!request.hang) answer(request.code ? { code: request.code } : null, request);
  },
  upload: (call, answer) => call.resume().on('end', () => answer(null, {})),
  list(call) {
    for (const id of [1, 2, 3]) call.write({ id });
    call.end();
  },
  chat: (call) => call.on('data', (message) => call.write(message)).on('end', () => call.end()),
};

/** A real server and a client of it, each with its own options. */
export async function startOrders(serverOptions, clientOptions, library = grpc) {
  const server = new library.Server(serverOptions);
  server.addService(SERVICE, HANDLERS);
  const bind = promisify(server.bindAsync.bind(server));
  const address = `127.0.0.1:${await bind('127.0.0.1:0', library.ServerCredentials.createInsecure())}`;

  const Orders = library.makeGenericClientConstructor(SERVICE, 'Orders');
  const options = { 'grpc.enable_http_proxy': 0, ...clientOptions };
  const client = new Orders(address, library.credentials.createInsecure(), options);
  onTestFinished(() => {
    client.close();
    server.forceShutdown();
  });

  /** Gives the answer of a unary call, or its error's code. */
  const ask = (name, request = {}, callOptions = {}) =>
    new Promise((resolve) => {
      const answered = (error, answer) => resolve(error?.code ?? answer);
      const path = `/shop.Orders/${name}`;
      client.makeUnaryRequest(path, serialize, deserialize, request, callOptions, answered);
    });
  return { server, client, ask };
}
