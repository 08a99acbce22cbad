// The whole screen, borrowed, and given back however the command ends.

import { constants } from 'node:os';
import { emitKeypressEvents, type Key } from 'node:readline';
import { clip, widthOf } from '../../formats/terminal/text.js';

export interface Line {
  /** Safe to print. */
  readonly text: string;
  readonly style?: keyof typeof STYLES;
}

interface TerminalEvents {
  onKey(key: Key): void;
  /** The screen has another size, or has been away. */
  onDamage(): void;
}

const CSI = '\x1b[';
const STYLES = { bold: `${CSI}1m`, inverse: `${CSI}7m` };

/** The other screen, no cursor, and no wrapping in case a character is wider than was thought. */
const TAKE = `${CSI}?1049h${CSI}?25l${CSI}?7l`;
const GIVE_BACK = `${CSI}?7h${CSI}?25h${CSI}?1049l`;

const ENDING_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGQUIT'] as const;

export function isInteractive(): boolean {
  return process.stdout.isTTY && process.stdin.isTTY && process.env.TERM !== 'dumb';
}

/** A terminal that was never told its size reports 0. */
export function screenSize(): { width: number; height: number } {
  return { width: process.stdout.columns || 80, height: process.stdout.rows || 24 };
}

function take(): void {
  process.stdin.setRawMode(true);
  process.stdout.write(TAKE);
}

function giveBack(): void {
  process.stdout.write(GIVE_BACK);
  process.stdin.setRawMode(false);
}

/** For when the terminal has gone. An ordinary exit would abort in Node's own restoring of it. */
function hangUp(): void {
  process.removeAllListeners('SIGHUP');
  process.kill(process.pid, 'SIGHUP');
}

/** Until the process exits. Raw mode makes keys of Ctrl-C and Ctrl-Z, so they are acted on here. */
export function borrowTerminal(events: TerminalEvents): void {
  const endBy = (signal: keyof typeof constants.signals): never =>
    process.exit(128 + constants.signals[signal]);

  const suspend = (): void => {
    giveBack();
    // As the terminal would, to the whole job, which may include `npx`. It returns on `fg`.
    process.kill(0, 'SIGTSTP');
    take();
    events.onDamage();
  };

  for (const signal of ENDING_SIGNALS) process.on(signal, () => endBy(signal));
  process.on('exit', giveBack);
  process.stdout.on('resize', () => events.onDamage());

  process.stdin.on('error', hangUp).on('end', hangUp);
  process.stdout.prependListener('error', hangUp);
  process.on('SIGHUP', () => {
    giveBack();
    hangUp();
  });

  emitKeypressEvents(process.stdin);
  process.stdin.on('keypress', (_, key: Key) => {
    if (key.ctrl && key.name === 'c') endBy('SIGINT');
    else if (key.ctrl && key.name === 'z' && process.platform !== 'win32') suspend();
    else events.onKey(key);
  });
  take();
}

/** Each line is written over the old one in full, so nothing flickers. */
export function draw(lines: readonly Line[]): void {
  const { width, height } = screenSize();

  const rows = lines.slice(0, height).map(({ text, style }, row) => {
    const shown = clip(text, width);
    const filled = shown + ' '.repeat(Math.max(0, width - widthOf(shown)));
    return `${CSI}${row + 1};1H${style ? `${STYLES[style]}${filled}${CSI}0m` : filled}`;
  });
  process.stdout.write(rows.join(''));
}
