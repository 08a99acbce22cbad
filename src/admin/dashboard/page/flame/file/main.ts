// The program of the page that `shardmeter profile --out` writes.

import type { CallNode, ProfileKind } from '../../../../profile/call-tree.js';
import { byId } from '../../dom.js';
import { FlameGraph } from '../flame-graph.js';

const { kind, tree } = JSON.parse(byId('data').textContent) as {
  kind: ProfileKind;
  tree: CallNode;
};
new FlameGraph(byId('graph')).show(kind, tree);
