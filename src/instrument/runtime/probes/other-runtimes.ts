// Bun and Deno answer some of Node's questions with zeros. A series that would be 0 for ever is left out.

export const IS_BUN: boolean = process.versions.bun !== undefined;
export const IS_DENO: boolean = process.versions.deno !== undefined;
export const IS_NODE: boolean = !IS_BUN && !IS_DENO;
