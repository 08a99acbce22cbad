import type { RequestOptions } from 'node:http';
import { isSuccess, sendRequest } from '../reporters/transports/http.js';
import { groupPath } from '../reporters/transports/pushgateway.js';
import { register, type Registry } from './registry.js';
import type { RegistryContentType, Unchecked } from './types.js';

type Answer = Promise<{ resp?: unknown; body?: unknown }>;

function pathFor(base: URL, { jobName, groupings = {} }: Partial<Pushgateway.Parameters>): string {
  return groupPath(base, jobName ? [['job', jobName], ...Object.entries(groupings ?? {})] : []);
}

async function bodyOf(gateway: Pushgateway<RegistryContentType>): Promise<string | Buffer> {
  const text = await gateway.registry.metrics();
  const headers = gateway.requestOptions.headers as Record<string, unknown> | undefined;
  if (headers?.['Content-Encoding'] !== 'gzip') return text;
  return process.getBuiltinModule('node:zlib').gzipSync(text);
}

async function send(
  gateway: Pushgateway<RegistryContentType>,
  method: string,
  parameters: Partial<Pushgateway.Parameters>,
): Answer {
  const url = new URL(gateway.gatewayUrl);
  const options = { path: pathFor(url, parameters), ...gateway.requestOptions, method };

  const body = method === 'DELETE' ? undefined : await bodyOf(gateway);
  if (body === undefined && options.headers) {
    options.headers = { ...options.headers };
    delete (options.headers as Record<string, unknown>)['Content-Encoding'];
  }

  const answer = await sendRequest(url, options, body, 'Pushgateway request timed out');
  const text = String(answer.body);
  if (isSuccess(answer)) return { resp: answer.response, body: text };
  throw new Error(`push failed with status ${answer.status}, ${text}`);
}

function checked(
  gateway: Pushgateway<RegistryContentType>,
  parameters: Partial<Pushgateway.Parameters> = {},
): Partial<Pushgateway.Parameters> {
  if (gateway.requireJobName && !parameters.jobName) throw new Error('Missing jobName parameter');
  return parameters;
}

/**
 * Sends a registry's text to a Prometheus Pushgateway. An answer other than a 2xx rejects.
 *
 * @example
 * await new Pushgateway('http://127.0.0.1:9091', { timeout: 5000 }).pushAdd({ jobName: 'import' });
 */
export class Pushgateway<T extends RegistryContentType> {
  /** @internal */ registry: Registry<T>;
  /** @internal */ gatewayUrl: string;
  /** @internal */ requireJobName: boolean;
  /** @internal */ requestOptions: RequestOptions;

  /** The options are those of `http.request`, and `requireJobName`. The registry may stand in their place. */
  constructor(url: string, options?: Unchecked, registry?: Registry<T>) {
    const given = options as (Pushgateway.Options & Partial<Registry<T>>) | null | undefined;
    const isRegistry = typeof given?.metrics === 'function';
    const { requireJobName = true, ...requestOptions } = (!isRegistry && given) || {};

    this.registry = registry || ((isRegistry ? given : register) as Registry<T>);
    this.gatewayUrl = url;
    this.requireJobName = requireJobName;
    this.requestOptions = requestOptions as RequestOptions;
  }

  /** Replaces the group's metrics of the same names. */
  pushAdd(parameters?: Pushgateway.Parameters): Answer {
    return send(this, 'POST', checked(this, parameters));
  }

  /** Replaces all of the group's metrics. */
  push(parameters?: Pushgateway.Parameters): Answer {
    return send(this, 'PUT', checked(this, parameters));
  }

  /** Deletes the group. */
  delete(parameters?: Pushgateway.Parameters): Answer {
    return send(this, 'DELETE', checked(this, parameters));
  }
}

// eslint-disable-next-line @typescript-eslint/no-namespace -- programs know the types by these names
export declare namespace Pushgateway {
  interface Parameters {
    jobName: string;
    /** More labels that name the group. */
    groupings?: Record<string, string>;
  }

  interface Options {
    /** False for a gateway that takes everything at `/metrics`. */
    requireJobName?: boolean;
    [option: string]: unknown;
  }
}
