import type { Steps } from '../../base/steps.js';
import type { Needs } from '../../snapshot/capture.js';
import { chooseRows, type RowChooser } from '../../snapshot/filter.js';
import { RegistrySnapshot, snapshotOf, type SnapshotSource } from '../../snapshot/snapshot.js';

/**
 * A snapshot of the rows that `choose` wants. It is asked once for each family. A registry reads no
 * other series, and any other source, such as a cluster, is read whole and then cut.
 */
export function* snapshotOfChosen(
  source: SnapshotSource,
  needs: Needs,
  choose: RowChooser,
): Steps<RegistrySnapshot> {
  let wasAsked = false;
  const rows: RowChooser = (list) => {
    wasAsked = true;
    return choose(list);
  };

  const snapshot = yield* snapshotOf(source, { ...needs, rows });
  if (wasAsked) return snapshot;
  return new RegistrySnapshot({
    ...snapshot.data,
    columns: yield* chooseRows(snapshot.columns, choose),
  });
}
