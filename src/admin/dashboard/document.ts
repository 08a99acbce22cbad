// The page as one answer: its script and style are inline, and the policy allows only those two.

import { type Answer, answer, withHeaders } from '../answer.js';
import type { RouteName, Settings } from '../options.js';
import { escapeHtml, headOf, policyOf } from './inline-page.js';

type Link = readonly [route: RouteName, query: string, label: string];

const LINKS: readonly Link[] = [
  ['metrics', '?pretty', 'Metrics'],
  ['metrics', '?format=text', 'Metrics for Prometheus'],
  ['healthcheck', '?pretty', 'Health checks'],
  ['ping', '', 'Ping'],
  ['threads', '', 'Threads'],
  ['stalls', '?pretty', 'Stalls'],
  ['pprof', '', 'CPU profile of 10 seconds, for pprof'],
  ['pprof', '?format=cpuprofile', 'CPU profile of 10 seconds, for Chrome DevTools'],
];

/** `asked` is the path as the client wrote it. The links are relative, to hold behind a proxy. */
export function serveDocument(
  { serviceName, paths, token, guard, page }: Settings,
  asked: string,
): Answer {
  const folder = asked.slice(asked.lastIndexOf('/') + 1);
  const root = folder === '' ? '.' : `./${folder}`;

  // The script learns from these which routes are on, and where.
  const links = LINKS.filter(([route]) => paths.has(route)).map(([route, query, label]) => {
    const href = escapeHtml(root + paths.get(route)! + query);
    return `<li><a data-route="${route}" href="${href}">${label}</a></li>`;
  });

  // Anybody may load the page, so a guarded server sends even its name with the data.
  const title = guard === 'all' ? '' : serviceName;
  const lines = [
    ...headOf('Admin', page),
    `<body data-service="${escapeHtml(title)}" data-guard="${token === undefined ? 'none' : guard}">`,
    page.markup,
    '<nav aria-label="Routes"><ul>',
    ...links,
    '</ul></nav>',
    `<script type="module">${page.script}</script>`,
    '</html>\n',
  ];
  return withHeaders(answer('text/html; charset=utf-8', lines.join('\n')), {
    'Content-Security-Policy': `${policyOf(page)}; connect-src 'self'; frame-ancestors 'none'`,
  });
}
