import { Hooks } from '../hooks.js';
import {
  beginOn,
  checkName,
  commonOptions,
  type Instrumentation,
  type InstrumentOptions,
} from '../instrumentation.js';

export interface LoggerOptions extends InstrumentOptions {
  /** The value of the tag `logger`. By default `pino` or `winston`. */
  readonly name?: string;
}

interface LoggerAdapter {
  readonly library: string;
  readonly levels: readonly string[];
  observe(hooks: Hooks, mark: (level: string) => void): void;
}

export function meterLines(
  logger: object,
  options: LoggerOptions,
  adapter: LoggerAdapter,
): Instrumentation {
  const { library, levels } = adapter;
  const { registry, tags } = commonOptions(`a ${library} instrumentation`, options, ['name']);
  const lines = registry.meterFamily('log.lines', ['level'], {
    tags: { ...tags, logger: checkName(options.name ?? library) },
    description: 'Lines logged',
  });

  // Each level's meter is there from the start, so that its first line shows as a rise from 0.
  for (const level of levels) lines.with({ level });

  const install = (hooks: Hooks): void => {
    hooks.onFailure(() => levels.forEach((level) => lines.remove({ level })));
    adapter.observe(hooks, (level) => lines.with({ level }).mark());
  };
  return beginOn(logger, registry, (undos) => undos.push(Hooks.install(library, install)));
}
