// What a key is called in Prometheus, unless another key wants the same name.

/** The parts of a definition that the name depends on. */
interface Named {
  readonly kind: string;
  readonly monotonic?: boolean;
  readonly exportName?: string;
  readonly verbatim?: boolean;
}

export const TOTAL = '_total';

export function cleanName(key: string): string {
  return key.replace(/[^\w:]/gu, '_').replace(/^\d/, '_$&');
}

/** The name is the stem and then the suffix. What tells two names apart goes in between. */
export function exportedName(
  key: string,
  { kind, monotonic, exportName, verbatim }: Named,
): { stem: string; suffix: string } {
  const name = cleanName(exportName ?? key);
  let suffix = '';
  if (kind === 'meter' || monotonic) suffix = verbatim && !name.endsWith(TOTAL) ? '' : TOTAL;
  else if (kind === 'timer' && exportName === undefined) suffix = '_seconds';

  return {
    stem: name.endsWith(suffix) ? name.slice(0, name.length - suffix.length) : name,
    suffix,
  };
}

/** Prometheus' clients keep these prefixes for the figures of the process and of the runtime. */
export function isRuntimeName(name: string): boolean {
  return /^(process|nodejs|v8js)_/.test(name);
}
