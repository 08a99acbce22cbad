import type { Agent } from 'node:http';
import { invalidOption } from '../../base/errors.js';
import {
  begin,
  checkName,
  commonOptions,
  type Instrumentation,
  type InstrumentOptions,
} from '../instrumentation.js';
import { lendGauge } from '../lent-gauge.js';

export interface AgentOptions extends InstrumentOptions {
  /** The value of the tag `agent`. */
  readonly name: string;
}

function overHosts(lists: NodeJS.ReadOnlyDict<readonly unknown[]>): number {
  return Object.values(lists).reduce((sum, list) => sum + (list?.length ?? 0), 0);
}

/**
 * Gauges the connections of an agent from `node:http` or `node:https`.
 *
 * @example
 * const agent = new Agent({ keepAlive: true, maxSockets: 50 });
 * instrumentAgent(agent, { name: 'billing' });
 */
export function instrumentAgent(agent: Agent, options: AgentOptions): Instrumentation {
  if (typeof agent?.freeSockets !== 'object') {
    throw invalidOption('The agent', 'an Agent from node:http or node:https', agent);
  }

  const { registry, tags: given } = commonOptions('an agent instrumentation', options, ['name']);
  const tags = { ...given, agent: checkName(options.name) };

  return begin((undos) => {
    const gauge = (name: string, description: string, read: () => number): void => {
      undos.push(
        lendGauge(registry, `http.client.connections.${name}`, { tags, description }, read),
      );
    };

    gauge('available', 'Idle connections', () => overHosts(agent.freeSockets));
    gauge('leased', 'Connections in use', () => overHosts(agent.sockets));
    gauge('pending', 'Requests that wait for a connection', () => overHosts(agent.requests));
    gauge('max', 'The limit of connections', () =>
      Number.isFinite(agent.maxTotalSockets) ? agent.maxTotalSockets : agent.maxSockets,
    );
  });
}
