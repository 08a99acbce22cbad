import type { Agent } from 'node:http';
import { hasMethods } from '../../base/checks.js';
import { invalidOption } from '../../base/errors.js';
import { Hooks } from '../hooks.js';
import {
  begin,
  checkName,
  commonOptions,
  type Instrumentation,
  type InstrumentOptions,
} from '../instrumentation.js';
import { lendGauge } from '../lent-gauge.js';
import { type ConnectionCounts, countConnections, globalDispatcher } from './undici-dispatcher.js';

export interface AgentOptions extends InstrumentOptions {
  /** The value of the tag `agent`. */
  readonly name: string;
}

/** An `Agent`, a `Pool`, a `Client` or another dispatcher of undici. */
export interface UndiciDispatcher {
  dispatch(...args: never[]): unknown;
}

function overHosts(lists: NodeJS.ReadOnlyDict<readonly unknown[]>): number {
  return Object.values(lists).reduce((sum, list) => sum + (list?.length ?? 0), 0);
}

function countSockets(agent: Agent): ConnectionCounts {
  return {
    available: overHosts(agent.freeSockets),
    leased: overHosts(agent.sockets),
    pending: overHosts(agent.requests),
    max: Number.isFinite(agent.maxTotalSockets) ? agent.maxTotalSockets : agent.maxSockets,
  };
}

function counterFor(agent: unknown): () => ConnectionCounts {
  if (typeof agent === 'function' && (agent === globalThis.fetch || agent.name === 'fetch')) {
    return () => countConnections(globalDispatcher());
  }
  if (hasMethods(agent, 'dispatch')) return () => countConnections(agent as object);
  if (typeof (agent as Agent)?.freeSockets === 'object') return () => countSockets(agent as Agent);

  const expected = 'an Agent from node:http or node:https, a dispatcher of undici, or fetch';
  throw invalidOption('The agent', expected, agent);
}

/**
 * Gauges the connections of an agent from `node:http` or `node:https`, or of a dispatcher of undici.
 * Given `fetch`, it follows the global dispatcher, whichever that is at the time.
 *
 * @example
 * instrumentAgent(new Agent({ keepAlive: true, maxSockets: 50 }), { name: 'billing' });
 * instrumentAgent(fetch, { name: 'fetch' });
 */
export function instrumentAgent(
  agent: Agent | UndiciDispatcher | typeof fetch,
  options: AgentOptions,
): Instrumentation {
  const count = counterFor(agent);
  const hooks = new Hooks('freeSockets' in agent ? 'node:http' : 'undici');

  // A dispatcher that hides its connections is refused now, and fails the gauges if it comes later.
  // One whose members have changed leaves them without a value.
  const read = (): ConnectionCounts | undefined => hooks.install(count);
  read();

  const { registry, tags: given } = commonOptions('an agent instrumentation', options, ['name']);
  const tags = { ...given, agent: checkName(options.name) };

  return begin((undos) => {
    const gauge = (name: keyof ConnectionCounts, description: string): void => {
      const key = `http.client.connections.${name}`;
      undos.push(lendGauge(registry, key, { tags, description }, () => read()?.[name] ?? null));
    };

    gauge('available', 'Idle connections');
    gauge('leased', 'Connections in use');
    gauge('pending', 'Requests that wait for a connection');
    gauge('max', 'The limit of connections');
  });
}
