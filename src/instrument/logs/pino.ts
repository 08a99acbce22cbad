import { hasMethods } from '../../base/checks.js';
import { invalidOption } from '../../base/errors.js';
import { typed } from '../hooks.js';
import type { Instrumentation } from '../instrumentation.js';
import { type LoggerOptions, meterLines } from './line-meters.js';

/** What is used of a pino logger. */
export interface PinoLogger {
  readonly levels: { readonly labels: Readonly<Record<number, string>> };
}

/** `pino.symbols.writeSym`, from the logger itself: each copy of pino has a symbol of its own. */
function writeSymbolOf(logger: unknown): symbol {
  if (logger === null) throw new TypeError('A logger has no symbol pino.write');

  const symbols = Object.getOwnPropertySymbols(logger);
  const own = symbols.find(({ description }) => description === 'pino.write');
  return own ?? writeSymbolOf(Object.getPrototypeOf(logger));
}

/**
 * Meters the lines of a pino logger and of all its children, by level.
 *
 * @example
 * const logger = pino();
 * instrumentPino(logger);
 */
export function instrumentPino(logger: PinoLogger, options: LoggerOptions = {}): Instrumentation {
  if (!hasMethods(logger, 'bindings', 'child') || !logger.levels?.labels) {
    throw invalidOption('The logger', 'a pino logger', logger);
  }

  return meterLines(logger, options, {
    library: 'pino',
    levels: Object.values(logger.levels.labels),
    observe(hooks, mark) {
      // A child inherits this method, and may have levels that its parent has not.
      hooks.around(logger, writeSymbolOf(logger), (args, writer: PinoLogger) => {
        const level = typed("A line's level", args[2] as number, 'number');
        mark(writer.levels.labels[level] ?? String(level));
      });
    },
  });
}
