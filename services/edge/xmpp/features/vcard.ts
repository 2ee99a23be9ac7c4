// Users' vCards (XEP-0054). A vCard's picture is the user's avatar, and is stored as that: see pep/avatars.ts.

import { storage } from '@partyline/model';
import { StanzaError } from '../errors.ts';
import type { XmppServer } from '../server.ts';
import type { IqRequest } from '../tables.ts';
import { type Element, Markup, serializeXml, xml } from '../xml/element.ts';
import { avatarOf, setAvatar } from './pep/avatars.ts';
import { type ReadAccess, readAccessOf } from './pep/nodes.ts';
import { occupantNamed, visitAt } from './rooms/lookup.ts';
import { photoElement, photosIn, VCARD as xmlns } from './vcard-photos.ts';

const SHELF = { space: 'xmpp', name: 'vcard' };

async function cardAccess(request: IqRequest): Promise<ReadAccess | undefined> {
  if (request.target !== 'occupant') return readAccessOf(request);
  return { owner: occupantNamed(visitAt(request), request.to.resource).user, open: ['anyone'] };
}

async function read(request: IqRequest): Promise<Element> {
  const { xmpp } = request.client;
  const readAccess = await cardAccess(request);
  const [card] = readAccess
    ? (await xmpp.edge.bus.request(storage.items, { ...SHELF, userId: readAccess.owner.id })).items
    : [];
  const photo = readAccess && (await avatarOf(xmpp, readAccess));
  // A missing vCard and a missing user get the same error, so that it does not reveal which accounts exist.
  if (!card && !photo && request.target !== 'own-account')
    throw new StanzaError('service-unavailable', 'There is no vCard here');
  return xml('vCard', { xmlns }, card && new Markup(card.value), photo && photoElement(photo));
}

async function write({ client, target, payload }: IqRequest): Promise<undefined> {
  if (target === 'account') throw new StanzaError('forbidden', 'You can change only your own vCard');
  const rest = payload.elements.filter((field) => field.name !== 'PHOTO' || !field.child('BINVAL'));
  const item = { id: 'current', value: serializeXml(rest, xmlns) };
  const settings = { access: 'anyone', maxItems: 1, options: {} } as const;
  await setAvatar(client, photosIn(payload)[0]);
  await client.xmpp.edge.bus.request(storage.put, {
    ...SHELF,
    userId: client.session.user.id,
    ...item,
    settings,
    address: client.session.guestAddress,
  });
  return undefined;
}

export function vCard({ tables }: XmppServer): void {
  tables.announce(['server', 'own-account', 'account'], xmlns);
  tables.onIq(['own-account', 'account', 'occupant'], 'get', xmlns, 'vCard', read);
  tables.onIq(['own-account', 'account'], 'set', xmlns, 'vCard', write);
}
