import { token } from './token.js';

/** The server answered, but not with what was asked for. */
export class RefusedError extends Error {}

/** The server wants its token. `wasWrong` if the request had one. */
export class TokenError extends RefusedError {
  readonly wasWrong: boolean;

  constructor(message: string, wasWrong: boolean) {
    super(message);
    this.wasWrong = wasWrong;
  }
}

/** Without the credentials that the address may have, which `fetch` refuses. */
const PAGE_URL = location.origin + location.pathname;

/** The address of a route's link, if the route is on. */
export function routeUrl(route: string): URL | undefined {
  const href = document.querySelector(`nav a[data-route="${route}"]`)?.getAttribute('href');
  return href ? new URL(href, PAGE_URL) : undefined;
}

async function send(url: URL, options: RequestInit, withToken: boolean): Promise<Response> {
  const sent = withToken ? token.value : '';
  if (sent !== '' && !token.isSendable) {
    token.refused(sent);
    throw new TokenError('A token has only visible ASCII characters', true);
  }

  // The first header spares a person the browser's own dialog for a password.
  const headers = new Headers(options.headers);
  headers.set('X-Requested-With', 'fetch');
  if (sent !== '') headers.set('Authorization', `Bearer ${sent}`);

  const response = await fetch(url, { ...options, headers });
  if (response.ok && sent !== '') token.accepted(sent);
  if (response.ok) return response;

  // The admin server explains itself in plain text. A proxy's page of markup would not help.
  const isPlain = response.headers.get('Content-Type')?.startsWith('text/plain');
  const reason = isPlain ? `: ${(await response.text()).trim().slice(0, 300)}` : '';
  const message = `The server answered ${response.status}${reason}`;
  if (response.status !== 401 || !isPlain) throw new RefusedError(message);

  if (withToken) token.refused(sent);
  throw new TokenError(sent === '' ? message : `That token is wrong. ${message}`, sent !== '');
}

/** For a route that the token guards. */
export function request(url: URL, options: RequestInit): Promise<Response> {
  return send(url, options, true);
}

/** The token is sent only once it is asked for, since it would replace a proxy's own password. */
export async function requestData<T>(
  query: Record<string, string>,
  signal: AbortSignal,
): Promise<T> {
  const url = new URL(`?${new URLSearchParams(query).toString()}`, PAGE_URL);
  const withToken = token.guardsData;

  try {
    const response = await send(url, { signal }, withToken);
    token.stopAsking();
    return (await response.json()) as T;
  } catch (error) {
    if (!(error instanceof TokenError)) throw error;

    token.guardsData = true;
    if (!withToken) return requestData(query, signal);
    if (token.value === '') token.ask(error.wasWrong);
    throw error;
  }
}

export function describeFailure(error: unknown): string {
  return error instanceof RefusedError ? error.message : 'The server cannot be reached';
}
