import type { MetricFilter } from '../snapshot/filter.js';

/** `*` matches anything. This avoids regular expressions, which a pattern could make slow. */
function matcher(pattern: string): (key: string) => boolean {
  const [first = '', ...middle] = pattern.split('*');
  const last = middle.pop();
  if (last === undefined) return (key) => key === pattern;

  return (key) => {
    let from = first.length;
    for (const part of middle) {
      const at = key.indexOf(part, from);
      if (at < 0) return false;
      from = at + part.length;
    }
    return key.startsWith(first) && key.endsWith(last) && from + last.length <= key.length;
  };
}

/** With no pattern to include, all is included. Undefined where there is nothing to filter by. */
export function filterOf(include: string[] = [], exclude: string[] = []): MetricFilter | undefined {
  if (include.length + exclude.length === 0) return undefined;

  const wanted = (include.length > 0 ? include : ['*']).map(matcher);
  const unwanted = exclude.map(matcher);
  return ({ key }) => wanted.some((fits) => fits(key)) && !unwanted.some((fits) => fits(key));
}
