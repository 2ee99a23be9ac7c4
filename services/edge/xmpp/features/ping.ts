// Answers pings (XEP-0199).

import type { XmppServer } from '../server.ts';

const xmlns = 'urn:xmpp:ping';

export function ping({ tables }: XmppServer): void {
  tables.announce(['server', 'room-service'], xmlns);
  tables.onIq(['server', 'own-account', 'room-service'], 'get', xmlns, 'ping', () => undefined);
}
