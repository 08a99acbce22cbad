import { join } from 'node:path';
import ts from 'typescript';
import { describe, expect, it } from 'vitest';
import { PROJECT } from '../support/processes';

const EXECUTORS = `
  import pLimit from 'p-limit';
  import PQueue from 'p-queue';
  import { instrumentExecutor, instrumentTinypool, instrumentWorkerpool } from 'shardmeter/executors';
  import { instrumentAgent } from 'shardmeter/http';
  import { Tinypool } from 'tinypool';
  import { Agent, Pool } from 'undici';
  import workerpool from 'workerpool';

  const name = 'any';
  const limit = instrumentExecutor(pLimit(1), { name });
  const length: Promise<number> = limit((text) => text.length, name);
  limit.concurrency = 2;
  limit.stop();

  const queue = new PQueue();
  const add = instrumentExecutor(queue.add.bind(queue), { name });
  const one: Promise<number> = add(() => 1, { priority: 1 });

  instrumentTinypool(new Tinypool(), { name });
  instrumentWorkerpool(workerpool.pool(), { name });
  for (const agent of [new Agent(), new Pool(name), fetch]) instrumentAgent(agent, { name });`;

const PROGRAM = `${EXECUTORS}
  import { createPool } from 'generic-pool';
  import knex from 'knex';
  import mysql from 'mysql2';
  import mysqlPromises from 'mysql2/promise';
  import { Sequelize } from 'sequelize';
  import { instrumentPool, MetricsTracker } from 'shardmeter/pool';

  class Slow extends MetricsTracker {
    override recordConnectionUsageMillis(millis: number): void {}
  }

  instrumentPool(mysql.createPool({}), { metricsTrackerFactory: { create: () => new Slow() } });
  instrumentPool(mysqlPromises.createPool({}));
  instrumentPool(knex({}));
  instrumentPool(new Sequelize());
  const measured = instrumentPool(createPool({ create: async () => 1, destroy: async () => {} }));

  measured.leakDetectionThreshold = '30s';
  const millis: number = measured.leakDetectionThreshold;
  // @ts-expect-error
  measured.poolName = 'other';
  // @ts-expect-error
  instrumentPool(mysql.createConnection({}));`;

describe('the types of the instruments', () => {
  it("take the libraries' own types of pools", () => {
    const file = join(PROJECT, 'consumer.ts');
    const options = {
      ...{ strict: true, noEmit: true, skipLibCheck: true, types: ['node'] },
      ...{ module: ts.ModuleKind.NodeNext, target: ts.ScriptTarget.ESNext },
    };
    const host = ts.createCompilerHost(options);
    host.readFile = (path) => (path === file ? PROGRAM : ts.sys.readFile(path));

    const errors = ts.getPreEmitDiagnostics(ts.createProgram([file], options, host));
    expect(ts.formatDiagnostics(errors, host)).toBe('');
  });
});
