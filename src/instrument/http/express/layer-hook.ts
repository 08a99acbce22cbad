// Tells a request's tracker of each layer that the request enters.
//
// The hook is on the prototype of the layers, as a tracer's is. No walk from the application would
// find them all: Express hides a mounted application in a closure, and so may any middleware. Each
// copy of Express has a prototype of its own, which is hooked when a request first leads to it.

import { hasMethods } from '../../../base/checks.js';
import { Hooks, type Sequel, typed } from '../../hooks.js';
import type { Undo } from '../../instrumentation.js';
import { isPathless } from './mount-templates.js';
import { RouteTracker } from './route-tracker.js';
import type { Application, ExpressRequest, Layer, Next } from './router-types.js';

type Call = [request: ExpressRequest, response: unknown, next: Next];

/** The hooks that all instrumentations share, while there is any. Without them a mount is `/*`. */
let shared: { readonly hooks: Hooks; users: number } | undefined;

/** The prototypes that are hooked, and what has been searched for another copy of Express. */
let seen = new WeakSet<object>();

export function isExpress(app: unknown): app is Application {
  return hasMethods(app, 'engine', 'set', 'use');
}

const BLANK = { value: undefined, writable: true, configurable: true };

/** From a stand-in, since making the application's own router would freeze its routing settings. */
function sampleLayer(app: Application): Layer | undefined {
  try {
    const standIn = Object.create(app, { _events: BLANK }) as Application;

    // Under whatever name the application has its router, the stand-in must not add to that one.
    for (const [key, { value }] of Object.entries(Object.getOwnPropertyDescriptors(app))) {
      if (hasMethods(value, 'use', 'route')) Object.defineProperty(standIn, key, BLANK);
    }
    standIn.init();
    standIn.use((_request, _response, next) => next());
    return (standIn._router ?? standIn.router)?.stack?.[0];
  } catch {
    return undefined;
  }
}

function hookLayersLike(hooks: Hooks, layer: Layer | undefined): boolean {
  const key = ['handleRequest', 'handle_request'].find((name) => hasMethods(layer, name));
  if (key === undefined) return false;

  const prototype = Object.getPrototypeOf(layer) as object;
  if (!seen.has(prototype) && key in prototype) {
    seen.add(prototype);
    hooks.onStop(
      hooks.around(prototype, key, (args: Call, self: Layer) => enter(hooks, self, args)),
    );
  }
  return seen.has(prototype);
}

export function hookApplication(app: Application | undefined): void {
  if (!app || seen.has(app) || !shared?.hooks.active || !isExpress(app)) return;
  seen.add(app);
  shared.hooks.guard(hookLayersLike)(shared.hooks, sampleLayer(app));
}

/**
 * A mounted application shows itself only as `request.app`, once it has the request. Its router
 * sets `params` before it enters a layer, which is the moment to hook it.
 */
function revealingApplication(request: ExpressRequest): Sequel {
  const parent = request.app;
  let { params } = request;

  const attributes = { configurable: true, enumerable: true };
  const restore = (): void => {
    const value = request.params;
    Object.defineProperty(request, 'params', { ...attributes, writable: true, value });
  };

  Object.defineProperty(request, 'params', {
    ...attributes,
    get: () => params,
    set(value) {
      params = value;
      if (request.app === parent) return;
      restore();
      hookApplication(request.app);
    },
  });
  return { returned: restore, threw: restore };
}

/** Has the layer tell `leave` when it passes the request on. */
function onLeaving(hooks: Hooks, args: Call, leave: (outcome: unknown) => void): void {
  const next = typed('next', args[2], 'function');

  args[2] = (...outcome) => {
    try {
      leave(outcome[0]);
    } catch (error) {
      hooks.fail(error);
    }
    return next(...outcome);
  };
}

function enter(hooks: Hooks, layer: Layer, args: Call): Sequel | void {
  const request = args[0];
  if (layer.route) return onLeaving(hooks, args, RouteTracker.of(request).enterRoute(layer.route));

  // The handlers within a route are layers too, which lack the property.
  if (!('route' in layer)) return;

  if (!isPathless(layer)) onLeaving(hooks, args, RouteTracker.of(request).enterMount(layer));
  if (seen.has(layer)) return;

  seen.add(layer);
  hookLayersLike(hooks, layer.handle.stack?.[0]);
  hookApplication(layer.handle as Application);
  if (layer.name === 'mounted_app') return revealingApplication(request);
}

export function hookLayers(app: Application): Undo {
  if (!shared?.hooks.active) {
    shared = { hooks: new Hooks('express'), users: 0 };
    seen = new WeakSet();
  }
  const joined = shared;
  joined.users++;

  if (!hookLayersLike(joined.hooks, sampleLayer(app))) {
    // That is no reason to unhook the other applications.
    new Hooks('express').fail('its router is of another make, so mounts show as /*');
  }

  return () => {
    if (--joined.users === 0) joined.hooks.stop();
  };
}
