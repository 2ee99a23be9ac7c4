// XEP-0199.

import type { Xmpp } from '../xmpp.ts';

const xmlns = 'urn:xmpp:ping';

export function ping({ tables }: Xmpp): void {
  tables.announce(['server', 'room-service'], xmlns);
  tables.onIq(['server', 'own-account', 'room-service'], 'get', xmlns, 'ping', () => undefined);
}
