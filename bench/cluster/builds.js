// The builds of shardmeter that a cluster's benchmark can run: this one, and `BENCH_BASELINE`.

import { ours } from '../peers.js';

const builds = ours('', (load) => load);

export const BUILDS = Object.keys(builds);

/** A function that imports a subpath of the build. Undefined for the name of another library. */
export const loaderOf = (name) => builds[name]?.();
