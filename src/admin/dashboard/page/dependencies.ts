import type { Overview } from '../wire.js';
import { byId, setText } from './dom.js';
import { noteOf, routeTable } from './route-table.js';
import type { ChangeView, View } from './view.js';

/** The calls that the service makes, by host or by gRPC method. */
export function dependencyPanel(change: ChangeView): (overview: Overview, view: View) => void {
  const card = byId('dependencies');
  const showRows = routeTable(card, change);

  return ({ dependencies }, { order }) => {
    card.hidden = dependencies === undefined;
    if (!dependencies) return;

    showRows(dependencies, order);
    setText(byId('dependencies-note'), noteOf(dependencies));
  };
}
