import { Status, Text } from '../layout';
import { emit, flush } from '../memory/scratch';
import { entryToken, firstChild, keyOf, nextSibling, seriesOf, statusOf } from './entries';
import { seriesToken } from './series';

/**
 * Lists up to `limit` live children of an entry, newest first: those between the children `after`
 * and `stop`, either of which may be 0. For each it emits the address and token of its entry, those
 * of its series, and the address and length of its key. False if it passed a pending child.
 * The caller is pinned.
 */
export function listSeries(parent: usize, after: usize, stop: usize, limit: i32): bool {
  let settled = true;
  let child = after == 0 ? firstChild(parent) : nextSibling(after);

  for (let listed = 0; child != 0 && child != stop && listed < limit; child = nextSibling(child)) {
    const status = statusOf(child);
    if (status == Status.PENDING) settled = false;

    const series = status == Status.LIVE ? seriesOf(child) : 0;
    if (series == 0) continue;

    const key = keyOf(child);
    emit(<f64>child);
    emit(<f64>entryToken(child));
    emit(<f64>series);
    emit(<f64>seriesToken(series));
    emit(<f64>(key + Text.CONTENT));
    emit(<f64>load<u32>(key, Text.LENGTH));
    listed++;
  }
  flush();
  return settled;
}
