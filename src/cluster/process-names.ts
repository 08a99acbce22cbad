// A process's name is `<pid>-<random>`, so any other can tell from the name whether it has ended.
// In a group on Linux it goes on with `-<start time>`, which tells it from a later holder of its pid.

import { randomBytes } from 'node:crypto';
import { readFileSync, readlinkSync } from 'node:fs';

const PROCESS_NAME = /^(\d+)-[\da-f]{16}(?:-(\d+))?$/;

/** Places in /proc/<pid>/stat, counted from the field after the command. */
const STATE_FIELD = 0;
const START_TIME_FIELD = 19;

interface Status {
  /** It has ended, and its parent has not reaped it yet. */
  readonly isZombie: boolean;
  readonly startTime: string | undefined;
}

/** Undefined if /proc is not there, hides the process, or shows another namespace's pids. */
function statusOf(pid: number): Status | undefined {
  try {
    if (readlinkSync('/proc/self') !== String(process.pid)) return undefined;

    // The command is in parentheses, and may itself hold spaces and parentheses.
    const stat = readFileSync(`/proc/${pid}/stat`, 'latin1');
    const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
    if (fields.length <= START_TIME_FIELD) return undefined;
    return { isZombie: fields[STATE_FIELD] === 'Z', startTime: fields[START_TIME_FIELD] };
  } catch {
    return undefined;
  }
}

/** A name for this process that no other has had. */
export function newProcessName(): string {
  return `${process.pid}-${randomBytes(8).toString('hex')}`;
}

/** A dead process's file may wait long for a group's next process, while its pid is given out again. */
export function newGroupProcessName(): string {
  const startTime = statusOf(process.pid)?.startTime;
  return startTime === undefined ? newProcessName() : `${newProcessName()}-${startTime}`;
}

/** NaN for any string that is not a process's name. */
export function pidOf(name: string): number {
  return Number(PROCESS_NAME.exec(name)?.[1]);
}

/** True only on proof, since a live process that was taken for dead would be counted twice. */
export function hasEnded(name: string): boolean {
  const pid = pidOf(name);
  try {
    // Signal 0 sends nothing. It only asks whether the process is there.
    process.kill(pid, 0);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ESRCH') return true;
  }

  const startTime = PROCESS_NAME.exec(name)?.[2];
  const status = startTime === undefined ? undefined : statusOf(pid);
  return status !== undefined && (status.isZombie || status.startTime !== startTime);
}
