/** Each word must be in the name, in any letter case. `*` in a word matches anything. */
export function matcher(filter: string): (name: string) => boolean {
  const words = filter.toLowerCase().split(' ').filter(Boolean);
  const patterns = words.map((word) => word.split('*'));
  if (patterns.length === 0) return () => true;

  return (name) => {
    const text = name.toLowerCase();
    return patterns.every((parts) => {
      let from = 0;
      return parts.every((part) => {
        const at = text.indexOf(part, from);
        from = at + part.length;
        return at >= 0;
      });
    });
  };
}
