export { type AgentOptions, instrumentAgent } from './instrument/http/agent.js';
export { type ClientOptions, instrumentClients } from './instrument/http/clients.js';
export { type ExpressApp, instrumentExpress } from './instrument/http/express/instrument.js';
export { type FastifyApp, instrumentFastify } from './instrument/http/fastify.js';
export { type HonoApp, type HonoOptions, instrumentHono } from './instrument/http/hono.js';
export { instrumentKoa, type KoaApp } from './instrument/http/koa.js';
export type { ServerOptions } from './instrument/http/server-metrics.js';
export { instrumentServer } from './instrument/http/server.js';
export {
  instrumentWebSockets,
  type WebSocketOptions,
  type WebSocketServer,
} from './instrument/http/websockets.js';
export type { Instrumentation } from './instrument/instrumentation.js';
