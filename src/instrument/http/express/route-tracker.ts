import type { FrameworkView } from '../server-metrics.js';
import { mountTemplate, patternText, UNKNOWN } from './mount-templates.js';
import type { ExpressRequest, Layer, Next, Route } from './router-types.js';

/** A mount that a request has entered and not left. */
interface Mount {
  readonly parent?: Mount;
  readonly baseUrl: string;
  /** With those of its parents. */
  readonly template: string;
}

const ROOT: Mount = { baseUrl: '', template: '' };

const TRACKER = Symbol('shardmeter.routeTracker');

function isError(outcome: unknown): boolean {
  return Boolean(outcome) && outcome !== 'route' && outcome !== 'router';
}

/**
 * Follows one request through Express's mounts and routes. By the end of the request it would be too
 * late to ask: on its way to an error handler Express puts `baseUrl` back.
 */
export class RouteTracker implements FrameworkView {
  readonly #request: ExpressRequest;
  #mount = ROOT;
  #route: Route | undefined;
  /** What has the request: its last route, or a later mount that has not passed it on. */
  #holder: { readonly template: string } | undefined;

  private constructor(request: ExpressRequest) {
    this.#request = request;
  }

  static of(request: ExpressRequest & { [TRACKER]?: RouteTracker }): RouteTracker {
    return (request[TRACKER] ??= new RouteTracker(request));
  }

  get route(): string | undefined {
    const { route } = this.#request;
    if (route && route !== this.#route) this.enterRoute(route);
    return this.#holder?.template || undefined;
  }

  enterRoute(route: Route): void {
    const baseUrl = this.#request.baseUrl ?? '';
    const mount = this.#mountOver(baseUrl);
    this.#setRoute(route, mount.baseUrl === baseUrl ? mount.template : mount.template + UNKNOWN);
  }

  /** Returns what the layer is to call in place of `next`. */
  enterMount(layer: Layer, next: Next): Next {
    this.#catchUp();

    const baseUrl = this.#request.baseUrl ?? '';
    const parent = this.#mountOver(baseUrl);
    const template = parent.template + mountTemplate(layer, baseUrl.slice(parent.baseUrl.length));
    const mount = { parent, baseUrl, template };

    const earlier = this.#holder;
    this.#mount = this.#holder = mount;

    return (...outcome) => {
      this.#catchUp();
      this.#mount = parent;
      if (this.#holder === mount && !isError(outcome[0])) this.#holder = earlier;
      return next(...outcome);
    };
  }

  /** A handler that calls `req.next`, as `res.sendFile` may, leaves its mount unseen. */
  #mountOver(baseUrl: string): Mount {
    while (this.#mount.parent && !baseUrl.startsWith(this.#mount.baseUrl)) {
      this.#mount = this.#mount.parent;
    }
    return this.#mount;
  }

  /** A route that matched is not entered if a `param` callback refuses the request. */
  #catchUp(): void {
    const { route } = this.#request;
    if (route && route !== this.#route) this.#setRoute(route, this.#mount.template);
  }

  #setRoute(route: Route, prefix: string): void {
    const { path } = route;
    this.#route = route;
    if (path === undefined) return;

    this.#holder = { template: prefix && path === '/' ? prefix : prefix + patternText(path) };
  }
}
