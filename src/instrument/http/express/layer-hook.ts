// Tells a request's tracker of each layer that the request enters.
//
// The hook is on the prototype of the layers, as a tracer's is. No walk from the application would
// find them all: Express hides a mounted application in a closure, and so may any middleware. Each
// copy of Express has a prototype of its own, which is hooked when a request first leads to it.

import { hasMethods } from '../../../base/checks.js';
import type { Undo } from '../../instrumentation.js';
import { type Method, wrapMethod } from '../../interception.js';
import { isPathless } from './mount-templates.js';
import { RouteTracker } from './route-tracker.js';
import type { Application, ExpressRequest, Layer, Next } from './router-types.js';

const hooks = new Map<object, Undo>();

/** How many instrumentations need the hooks. */
let users = 0;

/** The layers and applications that have been searched for another copy of Express. */
let searched = new WeakSet<object>();

export function isExpress(app: unknown): app is Application {
  return hasMethods(app, 'handle', 'set', 'use');
}

/** From a stand-in, since making the application's own router would freeze its routing settings. */
function sampleLayer(app: Application): Layer | undefined {
  try {
    const blank = { value: undefined, writable: true };
    const standIn = Object.create(app, { _events: blank, _router: blank }) as Application;
    standIn.init();
    standIn.use(() => {});
    return (standIn._router ?? standIn.router)?.stack?.[0];
  } catch {
    return undefined;
  }
}

function hookLayersLike(layer: Layer | undefined): boolean {
  const key = ['handleRequest', 'handle_request'].find((name) => hasMethods(layer, name));
  if (key === undefined) return false;

  const prototype = Object.getPrototypeOf(layer) as object;
  if (!hooks.has(prototype) && key in prototype) {
    hooks.set(prototype, wrapMethod(prototype, key, tracking));
  }
  return hooks.has(prototype);
}

export function hookApplication(app: Application | undefined): void {
  if (users === 0 || !isExpress(app) || searched.has(app)) return;
  searched.add(app);
  hookLayersLike(sampleLayer(app));
}

/**
 * A mounted application shows itself only as `request.app`, once it has the request. Its router
 * sets `params` before it enters a layer, which is the moment to hook it.
 */
function revealingApplication(request: ExpressRequest, enter: () => unknown): unknown {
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

  try {
    return enter();
  } finally {
    restore();
  }
}

function tracking(original: Method): Method {
  return function (...args) {
    const layer = this as Layer;
    const request = args[0] as ExpressRequest;

    if (layer.route) RouteTracker.of(request).enterRoute(layer.route);

    // The handlers within a route are layers too, which lack the property.
    if (layer.route || !('route' in layer)) return original.apply(this, args);

    if (!isPathless(layer)) args[2] = RouteTracker.of(request).enterMount(layer, args[2] as Next);
    if (searched.has(layer)) return original.apply(this, args);

    searched.add(layer);
    hookLayersLike(layer.handle.stack?.[0]);
    hookApplication(layer.handle as Application);
    return layer.name === 'mounted_app'
      ? revealingApplication(request, () => original.apply(this, args))
      : original.apply(this, args);
  };
}

/** Undefined if the application's router is of another make. */
export function hookLayers(app: Application): Undo | undefined {
  if (!hookLayersLike(sampleLayer(app))) return undefined;
  users++;

  return () => {
    if (--users > 0) return;
    for (const undo of hooks.values()) undo();
    hooks.clear();
    searched = new WeakSet();
  };
}
