import { realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import { describeError } from '../base/errors.js';
import { jsonLines, safe } from '../formats/terminal/text.js';
import { alias } from './alias/alias.js';
import { readArguments, usageError } from './arguments.js';
import { get, health, list, type Printout, set, snapshot, threads } from './commands.js';
import { HELP } from './help.js';
import { print } from './output.js';
import { profile } from './profile/profile.js';
import { alertRules } from './promql/alerts.js';
import { DASHBOARDS } from './promql/bundled-dashboards.js';
import { report } from './report/report.js';
import { stalls } from './stalls.js';
import { findTarget } from './targets.js';
import { top } from './top/top.js';

const CHECK_FAILED = 1;
const ERROR = 2;

const COMMANDS = { top, snapshot, health, threads, stalls, profile, get, set };

/** The command is a link into the package, from where the package can name itself. */
function version(): string {
  const load = createRequire(realpathSync(process.argv[1]!));
  return (load('shardmeter/package.json') as { version: string }).version;
}

async function run(args: string[]): Promise<Printout> {
  const invocation = readArguments(args);
  if (invocation === 'help') return { lines: [HELP] };
  if (invocation === 'version') return { lines: [version()] };

  const { command, operands, registry, timeoutMillis } = invocation;
  if (command === 'list') return list(invocation);
  if (command === 'alias') return alias(process.cwd(), invocation.undo);
  if (command === 'grafana') return { lines: jsonLines(DASHBOARDS[invocation.names]) };
  if (command === 'alerts') return { lines: [alertRules(invocation.names)] };
  if (command === 'report') return report(invocation);

  const refuseUrl = (): void => {
    const needs = "needs a local process: an admin server's URL";
    if (command === 'get' || command === 'set') {
      throw usageError(`${command} ${needs} has no controls, and nothing is writable over it`);
    }
    if (registry !== undefined) throw usageError(`--registry ${needs} serves one registry`);
  };
  return COMMANDS[command](await findTarget(operands[0], timeoutMillis, refuseUrl), invocation);
}

function complain(error: unknown): void {
  const { message = describeError(error), code } = error as Partial<NodeJS.ErrnoException>;

  // Node's own messages about arguments run over several lines.
  const problem = code?.startsWith('ERR_PARSE_ARGS')
    ? `${message.split(/\.\s/)[0]}. See shardmeter --help`
    : message;
  console.error(`shardmeter: ${safe(problem)}`);
  process.exitCode = ERROR;
}

export async function main(args: string[]): Promise<void> {
  // A reader such as `head` leaves when it has had enough, which is no failure.
  process.stdout.on('error', (error: NodeJS.ErrnoException) => {
    if (error.code !== 'EPIPE') complain(error);
    process.exit();
  });

  try {
    const { lines, failed, complaints = [] } = await run(args);
    if (failed) process.exitCode = CHECK_FAILED;
    await print(lines);
    for (const complaint of complaints) console.error(complaint);
  } catch (error) {
    complain(error);
  }
}
