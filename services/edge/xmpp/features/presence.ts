// A session's own availability: RFC 6121, sections 4.2, 4.4 and 4.5.

import { packStatus } from '../native.ts';
import type { Xmpp } from '../xmpp.ts';

export function presence({ tables }: Xmpp): void {
  tables.onStanza(['own-account'], 'presence', async ({ session, stanza }) => {
    const { to, type } = stanza.attrs;
    if (to !== undefined || (type !== undefined && type !== 'unavailable')) return;
    const wasAvailable = session.available;
    // Rooms get presence of their own from the client.
    await session.core.setStatus(type === undefined ? packStatus(stanza) : null, { inRooms: false });
    session.core.checkOpen();
    if (!session.available) tables.events.emit('unavailable', session, stanza);
    else if (!wasAvailable) tables.events.emit('available', session, stanza);
  });
}
