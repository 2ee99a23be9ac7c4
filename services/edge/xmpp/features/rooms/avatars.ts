// A room's vCard, which holds its avatar: XEP-0486.

import { rooms } from '@partyline/model';
import type { XmppServer } from '../../server.ts';
import { Markup, serializeXml, xml } from '../../xml/element.ts';
import { hashOf, photosIn, VCARD } from '../vcard-photos.ts';
import { roomAt } from './lookup.ts';
import { AVATAR_HASHES } from './stanzas.ts';

const MAX_HASHES = 10;

export function roomAvatars({ tables, edge }: XmppServer): void {
  tables.announce(['room-service', 'room'], VCARD);

  tables.onIq(['room'], 'get', VCARD, 'vCard', async (request) => {
    const { xmpp: card } = await edge.bus.request(rooms.profile, { roomId: (await roomAt(request)).id });
    return xml('vCard', { xmlns: VCARD }, card && new Markup(card));
  });

  tables.onIq(['room'], 'set', VCARD, 'vCard', async (request) => {
    const { client, payload } = request;
    const hashes = photosIn(payload).slice(0, MAX_HASHES).map(hashOf);
    await client.session.inRoom((await roomAt(request)).id, 'configure', {
      config: { native: { [AVATAR_HASHES]: hashes.join(' ') } },
      profile: { xmpp: serializeXml(payload.elements, VCARD) },
    });
    return undefined;
  });
}
