import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { PROJECT, run, temporaryFolder } from '../support/processes';

const PROGRAM = `
  import { createServer } from 'node:http';
  import { createSecureServer } from 'node:http2';
  import type { INestApplication } from '@nestjs/common';
  import type { NestFastifyApplication } from '@nestjs/platform-fastify';
  import express, { type Request as ExpressRequest } from 'express';
  import fastify, { type FastifyRequest } from 'fastify';
  import { type Context, Hono } from 'hono';
  import Koa from 'koa';
  import { metrics } from 'shardmeter';
  import { joinCluster } from 'shardmeter/cluster';
  import { instrumentHono, instrumentKoa } from 'shardmeter/http';
  import { type Instrumentation, metricsHandler, monitor } from 'shardmeter/monitor';
  import { renderPrometheus } from 'shardmeter/prometheus';

  declare const nest: INestApplication;
  declare const nestOnFastify: NestFastifyApplication;

  export const all: Instrumentation[] = [
    monitor(nest, { names: 'opentelemetry', path: false }),
    monitor(nestOnFastify),
    monitor(createSecureServer(), { cluster: joinCluster() }),
    monitor(createServer(), { requestTags: { tenant: (request) => request.headers.tenant } }),
    monitor(express(), { requestTags: { host: (request: ExpressRequest) => request.hostname } }),
    monitor(fastify(), { requestTags: { id: (_, request: FastifyRequest) => request.id } }),
    monitor(new Koa(), { ignore: ({ url }) => url === '/ping' }),
    monitor(new Hono(), { requestTags: { tenant: (request) => request.headers.get('tenant') } }),
    monitor(new Hono().basePath('/api'), { requestTags: { a: (_, c: Context) => c.req.path } }),
    instrumentKoa(new Koa()),
    instrumentHono(new Hono(), { route: (_, response) => response?.statusText }),
  ];

  // @ts-expect-error A router is no app.
  monitor(express.Router());
  // @ts-expect-error There are no such names.
  monitor(express(), { names: 'otel' });

  export const GET: (request: Request) => Promise<Response> = metricsHandler({ token: 'secret' });
  new Response(await renderPrometheus(metrics));`;

test("monitor takes each framework's app under that framework's own types", async () => {
  const outer = temporaryFolder();
  const cwd = join(outer, 'project');
  symlinkSync(join(PROJECT, 'node_modules'), join(outer, 'node_modules'));
  mkdirSync(join(cwd, 'node_modules'), { recursive: true });
  symlinkSync(PROJECT, join(cwd, 'node_modules/shardmeter'));
  writeFileSync(join(cwd, 'service.mts'), PROGRAM);

  const flags = '--strict --noEmit --skipLibCheck --module nodenext --target es2022 --types node';
  const tsc = join(PROJECT, 'node_modules/.bin/tsc');

  const result = await run(tsc, [...flags.split(' '), 'service.mts'], { cwd });
  expect(result).toMatchObject({ code: 0, stdout: '' });
});
