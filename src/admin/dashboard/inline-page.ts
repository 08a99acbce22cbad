// What the dashboard and a run's report share: one document that holds its own script and style.

import { createHash } from 'node:crypto';

interface InlinePage {
  readonly style: string;
  readonly script: string;
}

export function escapeHtml(text: string): string {
  return text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** A Content-Security-Policy that allows the page's script and style, and no request. */
export function policyOf({ script, style }: InlinePage): string {
  const hashOf = (text: string): string => createHash('sha256').update(text).digest('base64');
  return [
    "default-src 'none'",
    `script-src 'sha256-${hashOf(script)}'`,
    `style-src 'sha256-${hashOf(style)}'`,
    // For the empty icon, without which a browser asks the server for one.
    'img-src data:',
    "base-uri 'none'",
    "form-action 'none'",
    "require-trusted-types-for 'script'",
  ].join('; ');
}

/** The document's lines before its body. */
export function headOf(title: string, { style }: InlinePage): string[] {
  return [
    '<!doctype html>',
    '<html lang="en">',
    '<meta charset="utf-8">',
    '<meta name="viewport" content="width=device-width, initial-scale=1">',
    '<meta name="color-scheme" content="light dark">',
    '<link rel="icon" href="data:,">',
    `<title>${escapeHtml(title)}</title>`,
    `<style>${style}</style>`,
  ];
}
