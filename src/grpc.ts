export type { GrpcOptions } from './instrument/grpc/call-metrics.js';
export { clientInterceptor } from './instrument/grpc/client.js';
export { serverInterceptor } from './instrument/grpc/server.js';
