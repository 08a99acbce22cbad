import { hasMethods } from '../base/checks.js';
import { invalidOption } from '../base/errors.js';
import { runInSlices } from '../base/steps.js';
import { consoleText } from '../formats/reports/console.js';
import type { Report } from '../formats/reports/report.js';
import type { Snapshotter } from '../snapshot/snapshot.js';
import { type ReporterOptions, ScheduledReporter } from './scheduled-reporter.js';
import { type TextOutput, TextWriter } from './transports/stream.js';

export interface ConsoleReporterOptions extends ReporterOptions {
  /** A writable stream, or any object with `write(text)`. `process.stdout` by default. */
  readonly output?: TextOutput;
}

/**
 * Prints reports for people to read.
 *
 * @example
 * new ConsoleReporter(metrics).start('10s');
 */
export class ConsoleReporter extends ScheduledReporter {
  /** @internal */
  static override readonly type = 'console';
  /** @internal */
  static override readonly optionNames = [...super.optionNames, 'output'];

  readonly #writer: TextWriter;

  constructor(source: Snapshotter, options: ConsoleReporterOptions = {}) {
    super(source, options);

    const { output = process.stdout } = options;
    if (!hasMethods(output, 'write')) throw invalidOption('output', 'a writable stream', output);
    this.#writer = new TextWriter(output);
  }

  protected async send(report: Report): Promise<void> {
    await this.#writer.write(await runInSlices(consoleText(report)));
  }
}
