import { mkdir } from 'node:fs/promises';
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { invalidOption } from '../base/errors.js';
import { runInSlices } from '../base/steps.js';
import { CSV_DIALECT, csvRow } from '../formats/reports/csv.js';
import { Namer } from '../formats/reports/namer.js';
import type { Report } from '../formats/reports/report.js';
import type { Snapshotter } from '../snapshot/snapshot.js';
import { type ReporterOptions, ScheduledReporter } from './scheduled-reporter.js';
import { appendRow } from './transports/csv-files.js';
import { ioFailure } from './transports/failure.js';

export interface CsvReporterOptions extends ReporterOptions {
  /** It is created if it is missing. */
  readonly directory: string | URL;
  /** `','` by default. */
  readonly separator?: ',' | ';' | '\t' | '|';
}

const SEPARATORS = [',', ';', '\t', '|'];

/** Half of the threads that Node has for files, so that the program's own work gets through. */
const FILES_AT_ONCE = 2;

function checkDirectory(directory: string | URL): string {
  const isFileUrl = directory instanceof URL && directory.protocol === 'file:';
  const path = isFileUrl ? fileURLToPath(directory) : directory;

  if (typeof path === 'string' && path !== '' && !path.includes('\0')) return resolve(path);
  throw invalidOption('directory', 'the path of a folder', directory);
}

/**
 * Appends a row for each report to a file for each series.
 *
 * @example
 * new CsvReporter(metrics, { directory: 'metrics' }).start('1m');
 */
export class CsvReporter extends ScheduledReporter {
  /** @internal */
  static override readonly type = 'csv';
  /** @internal */
  static override readonly optionNames = [...super.optionNames, 'directory', 'separator'];

  readonly #namer = new Namer(CSV_DIALECT);
  readonly #directory: string;
  readonly #separator: string;

  constructor(source: Snapshotter, options: CsvReporterOptions) {
    super(source, options);

    // A caller without types may have left the options out.
    const { directory, separator = ',' } = { ...options };
    if (!SEPARATORS.includes(separator)) {
      throw invalidOption('separator', 'a comma, a semicolon, a tab or a bar', separator);
    }
    this.#directory = checkDirectory(directory);
    this.#separator = separator;
  }

  protected async send(report: Report): Promise<void> {
    await mkdir(this.#directory, { recursive: true }).catch((error) => {
      throw ioFailure('make the folder for CSV files', error);
    });

    // The writers draw from one iterator. A file that fails costs no other its row.
    const series = await runInSlices(this.#namer.name(report));
    const failures: unknown[] = [];
    const write = async (): Promise<void> => {
      for (const one of series) {
        await appendRow(this.#directory, one.stem, csvRow(report, one), this.#separator).catch(
          (error) => failures.push(error),
        );
      }
    };

    await Promise.all(Array.from({ length: FILES_AT_ONCE }, write));
    if (failures.length > 0) {
      throw ioFailure(
        `write ${failures.length} of the CSV files in ${this.#directory}`,
        failures[0],
      );
    }
  }
}
