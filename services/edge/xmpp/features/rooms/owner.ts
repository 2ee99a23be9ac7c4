// Opening a new room as it is: XEP-0045, section 10.1.2.

import { rooms } from '@partyline/model';
import { StanzaError } from '../../errors.ts';
import { NS } from '../../namespaces.ts';
import type { Xmpp } from '../../xmpp.ts';

const xmlns = 'http://jabber.org/protocol/muc#owner';

export function roomOwner({ tables, edge }: Xmpp): void {
  tables.onIq(['room'], 'set', xmlns, 'query', async ({ session, payload, to }) => {
    const form = payload.child('x', NS.dataForms);
    if (form?.attrs.type !== 'submit' || form.elements.some(({ attrs }) => attrs.var !== 'FORM_TYPE')) {
      throw new StanzaError('feature-not-implemented', 'A room can only be opened with its default settings');
    }
    const room = await edge.bus.request(rooms.find, { name: to.local ?? '' });
    if (!room) throw new StanzaError('item-not-found', 'There is no such room');
    await session.core.inRoom(room.id, 'configure', { config: { locked: false } });
    return undefined;
  });
}
