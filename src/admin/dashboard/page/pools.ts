import type { Overview, Pool, PoolCheck } from '../wire.js';
import { byId, element, type ItemView, KeyedList, setBadge, setText, type Tone } from './dom.js';
import { figureList } from './figures.js';
import { cutNote, exact, nanoseconds, orMissing } from './format.js';

const NEARLY_FULL = 0.9;

const RECENT_MILLIS = 60_000;

const FAILURES: Record<PoolCheck, string> = {
  connectivity: 'Cannot connect',
  saturation: 'Saturated',
  wait: 'Slow to lend',
};

interface PoolState extends Pool {
  /** Its figures are from before the main thread was blocked. */
  readonly isOld: boolean;
}

/** The worst that is known. Green needs figures that show that all is well. */
function stateOf(pool: PoolState, timedOutLately: boolean): [text: string, tone: Tone] {
  const { failing, error, isOld, total, active = 0, pending, max = Infinity } = pool;

  if (failing === 'connectivity') return [FAILURES[failing], 'bad'];
  if (error !== undefined) return ['Gauge failed', 'bad'];
  if (pending) return [`${exact(pending)} waiting`, 'bad'];
  if (failing) return [FAILURES[failing], 'bad'];
  if (timedOutLately) return ['Timing out', 'bad'];
  if (active > max * NEARLY_FULL) return ['Nearly full', 'warn'];
  if (isOld || pending === undefined) return ['Unknown', 'warn'];
  return total === 0 ? ['No connections', 'plain'] : ['None waiting', 'good'];
}

function poolItem({ name, timeouts: firstTimeouts = 0 }: Pool): ItemView<PoolState> {
  let timeouts = { count: firstTimeouts, lastAt: -Infinity };

  const state = element('span', 'badge');
  const [activeBar, idleBar] = [element('span', 'active'), element('span', 'idle')];
  const figures = element('dl');
  const showFigures = figureList(figures);

  const heading = element('div', 'line', setText(element('span', 'key'), name), state);
  return {
    root: element('li', '', heading, element('div', 'fill', activeBar, idleBar), figures),
    update(pool) {
      const { active = 0, idle = 0, total = 0, max = 0 } = pool;
      const whole = Math.max(1, max, total, active + idle);
      activeBar.style.width = `${(100 * active) / whole}%`;
      idleBar.style.width = `${(100 * idle) / whole}%`;

      const count = pool.timeouts ?? 0;
      timeouts = { count, lastAt: count > timeouts.count ? Date.now() : timeouts.lastAt };
      setBadge(state, ...stateOf(pool, Date.now() - timeouts.lastAt < RECENT_MILLIS));
      state.title = pool.error ?? '';

      showFigures([
        ['Active', orMissing(exact, pool.active)],
        ['Idle', orMissing(exact, pool.idle)],
        ['Max', orMissing(exact, pool.max)],
        ['Timeouts', orMissing(exact, pool.timeouts), pool.timeouts ? 'warn' : 'plain'],
        ['Wait p99', orMissing(nanoseconds, pool.acquireP99)],
        ['Use p99', orMissing(nanoseconds, pool.usageP99)],
      ]);
    },
  };
}

export function poolPanel(): (overview: Overview) => void {
  const list = new KeyedList<PoolState>(byId('pool-list'), ({ name }) => name, poolItem);

  return ({ pools, poolCount, mainBlockedMillis }) => {
    list.show(pools.map((pool) => ({ ...pool, isOld: mainBlockedMillis !== undefined })));
    byId('no-pools').hidden = pools.length > 0;
    setText(byId('pools-note'), cutNote(pools.length, poolCount));
  };
}
