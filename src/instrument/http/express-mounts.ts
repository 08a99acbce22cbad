// The template of the path that a route is mounted on.
//
// `req.baseUrl` is that path as the client wrote it, parameters and all, so it cannot be a tag. The
// template comes from the routers that lie between the application and the route.

export interface Route {
  readonly path: unknown;
}

/** What a layer matched. Before version 2.3 of its router, Express did not keep the pattern. */
interface Match {
  readonly path: string;
  readonly params: Readonly<Record<string, string | string[] | undefined>>;
  readonly pattern?: unknown;
}

interface Layer {
  readonly route?: Route;
  readonly handle: Partial<Router>;
  /** An older router answers true, and leaves the match on the layer. */
  match(path: string): Match | boolean;
}

interface Router {
  readonly stack: readonly Layer[];
}

export interface Application {
  readonly parent?: Application;
  readonly mountpath?: unknown;
  /** Express 4's. There, reading `router` throws. */
  readonly _router?: Router;
  readonly router?: Router;
}

/** The layers of routers within routers that lead to a route. */
type Chain = readonly Layer[];

/** Stands for a part of a path whose template cannot be told. */
const UNKNOWN = '/*';

/** A mount by regular expression can match without end, and its matches look like fixed text. */
const MOST_REBUILT = 8;

const chainsByRouter = new WeakMap<Router, WeakMap<Route, Chain[]>>();
const rebuiltByLayer = new WeakMap<Layer, Set<string>>();

/** A path as it was declared: a string, a regular expression or a list of those. */
export function patternText(pattern: unknown): string {
  return Array.isArray(pattern) ? pattern.map(patternText).join('|') : String(pattern);
}

function mountText(pattern: unknown): string {
  return typeof pattern === 'string' ? pattern.replace(/\/$/, '') : patternText(pattern);
}

function* findChains(router: Router, route: Route, above: Chain): Generator<Chain> {
  for (const layer of router.stack) {
    if (layer.route === route) yield above;
    else if (layer.handle.stack && !above.includes(layer)) {
      yield* findChains(layer.handle as Router, route, [...above, layer]);
    }
  }
}

function chainsTo(router: Router, route: Route): Chain[] {
  const byRoute = chainsByRouter.get(router) ?? new WeakMap<Route, Chain[]>();
  chainsByRouter.set(router, byRoute);

  if (!byRoute.has(route)) byRoute.set(route, [...findChains(router, route, [])]);
  return byRoute.get(route)!;
}

/** Puts the names of the parameters back in place of their values, from the right. */
function withNames({ path, params }: Match): string {
  let left = decodeURIComponent(path).replace(/\/$/, '');
  let right = '';

  for (const [name, given] of Object.entries(params).reverse()) {
    const value = [given ?? []].flat().join('/');
    const whole = `${left}/`.lastIndexOf(`/${value}/`);
    const at = whole >= 0 ? whole + 1 : left.lastIndexOf(value);
    if (value === '') continue;
    if (at < 0) return UNKNOWN;

    right = `:${name}${left.slice(at + value.length).toLowerCase()}${right}`;
    left = left.slice(0, at);
  }
  return left.toLowerCase() + right;
}

function templateOf(layer: Layer, match: Match): string {
  if (match.pattern !== undefined) return mountText(match.pattern);

  const rebuilt = rebuiltByLayer.get(layer) ?? new Set<string>();
  rebuiltByLayer.set(layer, rebuilt);

  const template = withNames(match);
  if (rebuilt.size < MOST_REBUILT) rebuilt.add(template);
  return rebuilt.has(template) ? template : UNKNOWN;
}

/** Undefined unless the chain matches just this path. */
function follow(chain: Chain, path: string): string | undefined {
  const [layer, ...below] = chain;
  if (!layer) return path === '' ? '' : undefined;

  const standIn = Object.create(layer) as Layer & Match;
  const outcome = standIn.match(path || '/');
  if (!outcome) return undefined;

  const match = outcome === true ? standIn : outcome;
  const rest = follow(below, path.slice(match.path.replace(/\/$/, '').length));
  return rest === undefined ? undefined : templateOf(layer, match) + rest;
}

/** The template of `baseUrl`, for a route of `app`. */
export function mountTemplate(app: Application, route: Route, baseUrl: string): string {
  if (baseUrl === '') return '';

  let template = '';
  for (let inner = app; inner.parent; inner = inner.parent) {
    template = mountText(inner.mountpath) + template;
  }

  // The applications' own mounts took the first segments, and the routers of this one the rest.
  const segments = template.split('/').length;
  const path = baseUrl
    .split('/')
    .slice(segments)
    .map((segment) => `/${segment}`)
    .join('');

  for (const chain of chainsTo(app._router ?? app.router!, route)) {
    const below = follow(chain, path);
    if (below !== undefined) return template + below;
  }
  return template + UNKNOWN;
}
