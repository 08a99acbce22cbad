// The dashboard's program in the browser. The build bundles this folder into bundled-page.ts.

import { Dashboard, showTitle } from './dashboard.js';
import { byId } from './dom.js';
import { routeUrl } from './requests.js';

showTitle(document.body.dataset.service);

for (const part of document.querySelectorAll<HTMLElement>('[data-needs]')) {
  part.hidden = routeUrl(part.dataset.needs!) === undefined;
}

byId('main').hidden = false;
new Dashboard().start();
