import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Clock } from '../../metrics/clock.js';
import type { Meter } from '../../metrics/meter.js';
import type { Timer } from '../../metrics/timer.js';
import type { Family } from '../../registry/family.js';
import type { MetricRegistry } from '../../registry/registry.js';
import { commonOptions } from '../instrumentation.js';
import { Level } from '../level.js';
import { REQUEST_KEYS, type RequestOptions, neverThrowing } from './request-options.js';

export interface ServerOptions extends RequestOptions {
  /**
   * The template of a request's route, such as `/users/:id`, asked for when the request has ended.
   * It must not give a raw path. Where it gives nothing, the framework's own template is used.
   */
  route?(this: void, request: IncomingMessage, response: ServerResponse): string | undefined;
  /** True for a request that is not to be measured. */
  ignore?(this: void, request: IncomingMessage): boolean;
}

/** The metrics of one instrumented server or application. */
export class ServerMetrics {
  readonly registry: MetricRegistry;
  readonly clock: Clock;
  readonly route: ServerOptions['route'];
  readonly ignore: ((request: IncomingMessage) => boolean | undefined) | undefined;

  readonly requests: Family<Timer, 'method' | 'route' | 'status'>;
  readonly active: Level;
  readonly errors: Meter;
  readonly timeouts: Meter;
  readonly aborts: Meter;

  constructor(options: ServerOptions) {
    const keys = [...REQUEST_KEYS, 'route'];
    const { registry, tags } = commonOptions('a server instrumentation', options, keys);
    const meter = (name: string, description: string): Meter =>
      registry.meter(`http.server.${name}`, { tags, description });

    this.registry = registry;
    this.clock = registry.clock;
    this.route = neverThrowing('route', options.route);
    this.ignore = neverThrowing('ignore', options.ignore);

    this.requests = registry.timerFamily('http.server.requests', ['method', 'route', 'status'], {
      tags,
      buckets: options.buckets,
      maxSeries: options.maxSeries,
      description: 'Time from the head of a request to the end of its response',
    });
    this.active = Level.of(registry, 'http.server.active_requests', {
      tags,
      description: 'Requests under way',
    });
    this.errors = meter('errors', 'Requests answered with a status of 500 or more');
    this.timeouts = meter('timeouts', 'Requests during which a time limit of the server ran out');
    this.aborts = meter('aborts', 'Requests whose connection ended before their response');
  }
}
