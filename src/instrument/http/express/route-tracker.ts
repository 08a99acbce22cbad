import { hasWildcard } from '../routes.js';
import type { FrameworkView } from '../server-metrics.js';
import { mountTemplate, patternText, UNKNOWN } from './mount-templates.js';
import type { ExpressRequest, Layer, Route } from './router-types.js';

/** A route or a mount that has had the request. */
interface Holder {
  readonly template: string;
  /** Whether a 404 is not its own answer, as when it has passed the request on. */
  disowns404?: boolean;
}

/** To be told what a layer gives to `next`. */
type Leave = (outcome: unknown) => void;

/** A mount that a request has entered and not left. */
interface Mount extends Holder {
  readonly parent?: Mount;
  readonly baseUrl: string;
  /** With those of its parents. */
  readonly template: string;
}

const ROOT: Mount = { baseUrl: '', template: '' };

/** The route on which Nest 12 answers whatever matches nothing under its global prefix. */
const NEST_NOT_FOUND = '*path';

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
  #holder: Holder | undefined;

  private constructor(request: ExpressRequest) {
    this.#request = request;
  }

  static of(request: ExpressRequest & { [TRACKER]?: RouteTracker }): RouteTracker {
    return (request[TRACKER] ??= new RouteTracker(request));
  }

  get route(): string | undefined {
    const { route, res } = this.#request;
    if (route && route !== this.#route) this.enterRoute(route);

    const holder = this.#holder;
    return holder?.disowns404 && res?.statusCode === 404
      ? undefined
      : holder?.template || undefined;
  }

  /**
   * A route that passes the request on may have prepared what later middleware sends, so it keeps
   * all but a 404. One on a wildcard is itself middleware, and keeps nothing.
   */
  enterRoute(route: Route): Leave {
    const baseUrl = this.#request.baseUrl ?? '';
    const mount = this.#mountOver(baseUrl);
    const earlier = this.#holder;
    this.#setRoute(route, mount.baseUrl === baseUrl ? mount.template : mount.template + UNKNOWN);

    const holder = this.#holder;
    return (outcome) => {
      if (!holder || this.#holder !== holder) return;
      if (isError(outcome) || this.#request.res?.headersSent) return;

      if (hasWildcard(patternText(route.path))) this.#holder = earlier;
      else holder.disowns404 = true;
    };
  }

  enterMount(layer: Layer): Leave {
    this.#catchUp();

    const baseUrl = this.#request.baseUrl ?? '';
    const parent = this.#mountOver(baseUrl);
    const template = parent.template + mountTemplate(layer, baseUrl.slice(parent.baseUrl.length));
    const mount = { parent, baseUrl, template };

    const earlier = this.#holder;
    this.#mount = this.#holder = mount;

    return (outcome) => {
      this.#catchUp();
      this.#mount = parent;
      if (this.#holder === mount && !isError(outcome)) this.#holder = earlier;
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

    const template = prefix && path === '/' ? prefix : prefix + patternText(path);
    this.#holder = { template, disowns404: path === NEST_NOT_FOUND };
  }
}
