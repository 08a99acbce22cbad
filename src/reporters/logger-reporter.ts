import { hasMethods } from '../base/checks.js';
import { invalidOption } from '../base/errors.js';
import { runInSlices, stepDone, type Steps } from '../base/steps.js';
import { logLine, logRecord } from '../formats/reports/log-records.js';
import { printable } from '../formats/reports/readable.js';
import type { Report } from '../formats/reports/report.js';
import type { Snapshotter } from '../snapshot/snapshot.js';
import { type ReporterOptions, ScheduledReporter } from './scheduled-reporter.js';

export interface LoggerReporterOptions extends ReporterOptions {
  /** pino, winston, `console`, or any object whose levels are called as pino's. By default `console`. */
  readonly logger?: object;
  /** The logger's method to call. `'info'` by default. */
  readonly level?: string;
}

type Logger = Record<string, (...parts: unknown[]) => unknown>;

/**
 * Logs one entry for each series, with its values as fields.
 *
 * @example
 * new LoggerReporter(metrics, { logger: pino(), level: 'debug' }).start('1m');
 */
export class LoggerReporter extends ScheduledReporter {
  /** @internal */
  static override readonly type = 'logger';
  /** @internal */
  static override readonly optionNames = [...super.optionNames, 'logger', 'level'];

  readonly #logger: Logger;
  readonly #level: string;

  constructor(source: Snapshotter, options: LoggerReporterOptions = {}) {
    super(source, options);

    const { logger = console, level = 'info' } = options;
    if (Object(logger) !== logger) {
      throw invalidOption('logger', 'a logger such as pino, winston or console', logger);
    }

    if (typeof level !== 'string' || !hasMethods(logger, level)) {
      throw invalidOption('level', 'one of the levels of the logger', level);
    }

    this.#logger = logger as Logger;
    this.#level = level;
  }

  /** @internal */
  protected override isWanted(): boolean {
    return this.#logger.isLevelEnabled?.(this.#level) !== false;
  }

  protected send(report: Report): Promise<void> {
    return runInSlices(this.#log(report));
  }

  *#log(report: Report): Steps<void> {
    const logger = this.#logger;
    const isConsole = hasMethods(logger, 'table', 'groupEnd');
    const isWinston = 'transports' in logger;

    for (const series of report) {
      const record = logRecord(series, report.style.units);

      // The level's method is looked up each time: pino replaces it when its level changes.
      if (isConsole) {
        logger[this.#level]!(logLine(record));
      } else {
        const message = printable(String(series.name));
        logger[this.#level]!(...(isWinston ? [{ ...record, message }] : [record, message]));
      }
      if (stepDone()) yield;
    }
  }
}
