// XEP-0092.

import { packageVersion } from '@partyline/runtime';
import { xml } from '../xml/element.ts';
import type { Xmpp } from '../xmpp.ts';

const xmlns = 'jabber:iq:version';

export function version({ tables }: Xmpp): void {
  const number = packageVersion();
  tables.announce(['server', 'room-service'], xmlns);
  tables.onIq(['server', 'room-service'], 'get', xmlns, 'query', () =>
    xml('query', { xmlns }, xml('name', {}, 'Partyline'), xml('version', {}, number)),
  );
}
