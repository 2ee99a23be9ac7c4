// Answers requests for the software's version (XEP-0092).

import { packageVersion } from '@partyline/runtime';
import type { XmppServer } from '../server.ts';
import { xml } from '../xml/element.ts';

const xmlns = 'jabber:iq:version';

export function version({ tables }: XmppServer): void {
  const number = packageVersion();
  tables.announce(['server', 'room-service'], xmlns);
  tables.onIq(['server', 'room-service'], 'get', xmlns, 'query', () =>
    xml('query', { xmlns }, xml('name', {}, 'Partyline'), xml('version', {}, number)),
  );
}
