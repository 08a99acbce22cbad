import { invalidOption } from '../../base/errors.js';
import { beginOn, type Instrumentation } from '../instrumentation.js';
import { wrapMethod } from '../interception.js';
import { lineMeters, type LoggerOptions } from './line-meters.js';

/** What is used of a pino logger. */
export interface PinoLogger {
  readonly levels: { readonly labels: Readonly<Record<number, string>> };
}

/** `pino.symbols.writeSym`, from the logger itself: each copy of pino has a symbol of its own. */
function writeSymbolOf(logger: unknown): symbol | undefined {
  if (typeof logger !== 'object' || logger === null) return undefined;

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
  const write = writeSymbolOf(logger);
  if (!write) throw invalidOption('The logger', 'a pino logger', logger);

  const { registry, mark } = lineMeters('pino', Object.values(logger.levels.labels), options);

  return beginOn(logger, registry, (undos) => {
    const undo = wrapMethod(
      logger,
      write,
      (original) =>
        function (...args) {
          // A child inherits this method, and may have levels that its parent has not.
          const level = args[2] as number;
          mark((this as PinoLogger).levels.labels[level] ?? String(level));
          return original.apply(this, args);
        },
    );
    undos.push(undo);
  });
}
