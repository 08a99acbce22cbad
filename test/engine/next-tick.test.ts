import { expect, it } from 'vitest';
import { runScript } from '../support/processes';

it.each(['shardmeter', 'shardmeter/prom-client'])(
  "%s keeps a tick object through a full collection, so that nextTick's caches stay valid",
  async (entry) => {
    const source = `
      import { createHook } from 'node:async_hooks';
      import { setTimeout } from 'node:timers/promises';

      const ticks = [];
      const init = (id, type, trigger, resource) => type === 'TickObject' && ticks.push(new WeakRef(resource));
      const hook = createHook({ init }).enable();
      await import('${entry}');
      hook.disable();

      await setTimeout(10);
      gc();
      console.log(ticks.filter((tick) => tick.deref()).length);`;

    expect(await runScript(source, { flags: ['--expose-gc'] })).toMatchObject({ stdout: '1\n' });
  },
);
