// What Linux tells under /proc. Each answer is undefined where it cannot be read.

// Importing it would load its promises and streams too, which the drop-in has no other use for.
const fs = process.getBuiltinModule('node:fs');

/** USER_HZ, which is the same on every architecture that Node runs on. */
const TICKS_PER_SECOND = 100;

/** Places in a `stat` file, counted from the field after the command's name. */
const STATE = 0;
const USER_TICKS = 11;
const SYSTEM_TICKS = 12;

export function ifReadable<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

/** Opens nothing, so it also tells the truth while no file descriptor is left. */
export function hasProc(path: string): boolean {
  return ifReadable(() => fs.accessSync(`/proc/${path}`) ?? true) ?? false;
}

function textOf(path: string): string | undefined {
  return ifReadable(() => fs.readFileSync(`/proc/${path}`, 'latin1'));
}

function numberIn(text: string | undefined, pattern: RegExp): number | undefined {
  const digits = text?.match(pattern)?.[1];
  return digits === undefined ? undefined : Number(digits);
}

/** The name stands in brackets, and may itself hold spaces and brackets. */
function statFields(task: string): string[] | undefined {
  const text = textOf(`${task}/stat`);
  return text?.slice(text.lastIndexOf(')') + 2).split(' ');
}

export function mappedBytes(): { virtual: number; data: number } | undefined {
  const status = textOf('self/status');
  const virtual = numberIn(status, /^VmSize:\s*(\d+) kB/m);
  const data = numberIn(status, /^VmData:\s*(\d+) kB/m);

  if (virtual === undefined || data === undefined) return undefined;
  return { virtual: virtual * 1024, data: data * 1024 };
}

interface DescriptorUse {
  readonly open: number | undefined;
  readonly limit: number | undefined;
  readonly ratio: number | undefined;
}

/** The last one that was read, since reading it takes a descriptor. */
let knownLimit: number | undefined;

/** Since Linux 6.2 the folder's size is the count. A listing has one more, for itself. */
export function openDescriptors(): number | undefined {
  return ifReadable(
    () => fs.statSync('/proc/self/fd').size || fs.readdirSync('/proc/self/fd').length - 1,
  );
}

export function descriptorUse(): DescriptorUse {
  try {
    const limits = fs.readFileSync('/proc/self/limits', 'latin1');
    knownLimit = numberIn(limits, /^Max open files\s+(\d+)/m);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'EMFILE') {
      return { open: openDescriptors() ?? knownLimit, limit: knownLimit, ratio: 1 };
    }
  }

  const open = openDescriptors();
  return { open, limit: knownLimit, ratio: open && knownLimit && open / knownLimit };
}

export function threadCpuSeconds(): { user: number; system: number } | undefined {
  const fields = statFields('thread-self');
  return (
    fields && {
      user: Number(fields[USER_TICKS]) / TICKS_PER_SECOND,
      system: Number(fields[SYSTEM_TICKS]) / TICKS_PER_SECOND,
    }
  );
}

/** The kernel's letter for each thread of the process. */
export function threadStates(): string[] | undefined {
  const tasks = ifReadable(() => fs.readdirSync('/proc/self/task'));
  const states = tasks?.flatMap((task) => statFields(`self/task/${task}`)?.[STATE] ?? []);
  return states?.length ? states : undefined;
}
