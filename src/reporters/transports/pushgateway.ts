// The Pushgateway's API: a group of metrics lives at a path that spells out its labels.

export type GroupLabels = readonly (readonly [name: string, value: unknown])[];

/** The gateway decodes `%2F` before it splits a path, and redirects one with an empty or a dot part. */
function segmentsOf([name, value]: GroupLabels[number]): string {
  const [label, text] = [encodeURIComponent(name), String(value)];
  if (!/\/|^\.{0,2}$/.test(text)) return `/${label}/${encodeURIComponent(text)}`;

  return `/${label}@base64/${Buffer.from(text).toString('base64url') || '='}`;
}

/** The first label is `job`. The gateway's URL may have a path of its own. */
export function groupPath(gateway: URL, labels: GroupLabels): string {
  return `${gateway.pathname.replace(/\/$/, '')}/metrics${labels.map(segmentsOf).join('')}`;
}
