// Tells the HTTP requests of our reporters from the program's, so that instruments can leave them out.

/** In the global symbol registry, so that another copy of this package knows the mark too. */
const OWN = Symbol.for('shardmeter.ownRequest');

/** Node announces a request from inside its constructor, before there is an object to mark. */
let making = false;

/** Makes a request of `node:http` and marks it as ours. */
export function makeOwnRequest<T extends object>(make: () => T): T {
  making = true;
  try {
    return Object.defineProperty(make(), OWN, { value: true });
  } finally {
    making = false;
  }
}

export function isOwnRequest(request: object): boolean {
  return making || OWN in request;
}
