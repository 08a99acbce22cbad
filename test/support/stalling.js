// Ways to block an event loop, for the programs that the tests of stalls run.

export const pause = (millis) => new Promise((resolve) => setTimeout(resolve, millis));

/** Waits for a condition, however busy the machine is. */
export async function until(condition) {
  while (!condition()) await pause(10);
}

/** A function with that name which spins, and returns for how long it really did. */
export function spinner(name) {
  const source = `return function ${name}(millis) {
    const start = performance.now();
    while (performance.now() - start < millis) for (let turn = 0; turn < 1e4; turn++);
    return performance.now() - start;
  }
  //# sourceURL=/srv/app/${name}.js`;
  return new Function(source)();
}

/** Stalls until a stall has a stack, which shows that the watcher's thread is up. */
export async function warmUp(watch, millis = 200) {
  const spin = spinner('warmUp');
  while (!watch.recent().some(({ stack }) => stack[0]?.function === 'warmUp')) {
    spin(millis);
    await pause(50);
  }
}

/** Runs `block` in a turn of the loop of its own, and gives its stall and its true length. */
export async function stallOf(watch, block) {
  await pause(10);
  const [startedAt, start] = [Date.now(), performance.now()];
  block();
  const millis = performance.now() - start;

  const middle = startedAt + millis / 2;
  const find = () =>
    watch.recent().find((one) => !one.ongoing && one.thread === 0 && covers(one, middle));
  await until(find);
  return { ...find(), millis };
}

export function covers({ startedAt, duration }, time) {
  return startedAt <= time && time <= startedAt + duration;
}
