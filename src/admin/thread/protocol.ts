// What passes between the admin server's thread and its owner, the thread that started it.
//
// Metrics and heartbeats are in shared memory and need no message. A health check is a function of
// the owner's, so the owner says which there are, and runs one when it is asked to.

import type { ResultJson } from '../../health/result.js';
import type { StallSettings } from '../../health/stall-check.js';
import type { RegistryHandle } from '../../registry/registry.js';
import type { Address } from '../listener.js';
import type { Settings } from '../options.js';
import type { SharedSource } from './shared-source.js';

export interface AdminWorkerData {
  /** A port, or the directory in which to make an inspection socket. */
  readonly address: Address | { readonly directory: string };
  readonly settings: Settings;
  readonly source: SharedSource;
  readonly ownerThreadId: number;
}

export interface CheckDescription {
  readonly timeoutMillis: number;
  /** Of a stall check, which the server's thread runs by itself. */
  readonly stall: StallSettings | undefined;
  /** Where a stall check has its gauge. */
  readonly stallRegistry: RegistryHandle | undefined;
}

export type FromOwner =
  | { readonly type: 'added'; readonly name: string; readonly check: CheckDescription }
  | { readonly type: 'removed'; readonly name: string }
  | { readonly type: 'result'; readonly name: string; readonly result: ResultJson }
  | { readonly type: 'close' };

export type ToOwner =
  | { readonly type: 'listening'; readonly url: string }
  | { readonly type: 'run'; readonly name: string };
