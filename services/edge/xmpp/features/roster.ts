// Contacts are not kept. Clients ask for them before they go online, and get none.

import { xml } from '../xml/element.ts';
import type { Xmpp } from '../xmpp.ts';

const xmlns = 'jabber:iq:roster';

export function roster({ tables }: Xmpp): void {
  tables.onIq(['own-account'], 'get', xmlns, 'query', () => xml('query', { xmlns }));
}
