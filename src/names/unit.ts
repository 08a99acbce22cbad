/** A series' unit, or else the last word of its key, which by convention names one. */
export function impliedUnit({ key, unit }: { key: string; unit?: string | null }): string {
  if (typeof unit === 'string') return unit;

  const words = key.replace(/[._]total$/, '').split(/[._]/);
  return words.at(-1)!;
}
