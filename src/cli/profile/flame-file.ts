import { FLAME_PAGE } from '../../admin/dashboard/bundled-page.js';
import { escapeHtml, headOf, policyOf } from '../../admin/dashboard/inline-page.js';
import type { CallNode, ProfileKind } from '../../admin/profile/call-tree.js';

/** A flame graph as one page, which makes no request. */
export function flameFile(title: string, kind: ProfileKind, tree: CallNode): string {
  // With no `<` in it, no name can end the element.
  const data = JSON.stringify({ kind, tree }).replaceAll('<', '\\u003c');

  return [
    ...headOf(title, FLAME_PAGE),
    `<meta http-equiv="Content-Security-Policy" content="${policyOf(FLAME_PAGE)}">`,
    `<header><h1>${escapeHtml(title)}</h1></header>`,
    FLAME_PAGE.markup,
    `<script type="application/json" id="data">${data}</script>`,
    `<script type="module">${FLAME_PAGE.script}</script>`,
    '</html>\n',
  ].join('\n');
}
