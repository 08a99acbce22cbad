import { hasMethods } from '../../base/checks.js';
import { invalidOption } from '../../base/errors.js';
import type { Instrumentation } from '../instrumentation.js';
import { type LoggerOptions, meterLines } from './line-meters.js';

/** What is used of a winston logger. */
export interface WinstonLogger {
  readonly levels: Readonly<Record<string, number>>;
  isLevelEnabled(level: string): boolean;
}

/** Where an entry keeps its level, whatever a format such as `colorize` does to `level`. */
const LEVEL = Symbol.for('level');

/** A format drops an entry by giving false, and null ends the stream. */
type Formatted = { readonly [LEVEL]?: string } | false | null;

/**
 * Meters the lines of a winston logger and of all its children, by level.
 *
 * @example
 * const logger = winston.createLogger({ transports: [new winston.transports.Console()] });
 * instrumentWinston(logger);
 */
export function instrumentWinston(
  logger: WinstonLogger,
  options: LoggerOptions = {},
): Instrumentation {
  // A child only hands its entries to the root, whose properties it inherits.
  if (!hasMethods(logger, 'isLevelEnabled', 'push') || !Object.hasOwn(logger, 'levels')) {
    throw invalidOption('The logger', 'a root logger from winston.createLogger()', logger);
  }

  return meterLines(logger, options, {
    library: 'winston',
    levels: Object.keys(logger.levels),
    observe(hooks, mark) {
      // A logger pushes entries of every level to its transports, and leaves it to them to choose.
      hooks.before(logger, 'push', (entry: Formatted) => {
        const level = entry ? entry[LEVEL] : undefined;
        if (typeof level === 'string' && logger.isLevelEnabled(level)) mark(level);
      });
    },
  });
}
