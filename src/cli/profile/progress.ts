const BAR_CELLS = 20;
const REDRAW_MILLIS = 200;
const CLEAR_LINE = '\r\x1b[K';

/** On the standard error: a bar in a terminal, and one line anywhere else. Returns what ends it. */
export function showProgress(doing: string, seconds: number): () => void {
  const { stderr } = process;
  if (!stderr.isTTY) {
    stderr.write(`${doing} for ${seconds}s\n`);
    return () => undefined;
  }

  const started = performance.now();
  const draw = (): void => {
    const elapsed = Math.min(seconds, (performance.now() - started) / 1000);
    const bar = '#'.repeat(Math.round((BAR_CELLS * elapsed) / seconds)).padEnd(BAR_CELLS, '.');
    stderr.write(`${CLEAR_LINE}${doing} [${bar}] ${Math.floor(elapsed)}s of ${seconds}s`);
  };

  draw();
  const timer = setInterval(draw, REDRAW_MILLIS);
  return () => {
    clearInterval(timer);
    stderr.write(CLEAR_LINE);
  };
}
