/** Newer versions of Node give this name to a worker that has none. */
const UNNAMED = 'WorkerThread';

/** A worker's `name` option, from the name that Node has for it. Empty if it had none. */
export function givenName(name = ''): string {
  return name === UNNAMED ? '' : name;
}
