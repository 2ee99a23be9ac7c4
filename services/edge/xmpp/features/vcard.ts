// XEP-0054. A vCard's picture is the user's avatar, and is kept with that.

import { storage } from '@partyline/model';
import { StanzaError } from '../errors.ts';
import type { IqRequest } from '../tables.ts';
import { type Element, Markup, serialize, xml } from '../xml/element.ts';
import type { Xmpp } from '../xmpp.ts';
import { avatarOf, setAvatar } from './pep/avatars.ts';
import { type Reading, readingOf } from './pep/nodes.ts';
import { occupantNamed, visitAt } from './rooms/lookup.ts';
import { photoElement, photosIn, VCARD as xmlns } from './vcard-photos.ts';

const SHELF = { space: 'xmpp', name: 'vcard' };

async function whose(request: IqRequest): Promise<Reading | undefined> {
  if (request.target !== 'occupant') return readingOf(request);
  return { owner: occupantNamed(visitAt(request), request.to.resource).user, open: ['anyone'] };
}

async function read(request: IqRequest): Promise<Element> {
  const { xmpp } = request.session;
  const reading = await whose(request);
  const [card] = reading
    ? (await xmpp.edge.bus.request(storage.items, { ...SHELF, userId: reading.owner.id })).items
    : [];
  const photo = reading && (await avatarOf(xmpp, reading));
  // The same for a user without one as for no user, so that it does not tell which accounts exist.
  if (!card && !photo && request.target !== 'own-account')
    throw new StanzaError('service-unavailable', 'There is no vCard here');
  return xml('vCard', { xmlns }, card && new Markup(card.value), photo && photoElement(photo));
}

async function write({ session, target, payload }: IqRequest): Promise<undefined> {
  if (target === 'account') throw new StanzaError('forbidden', 'You can change only your own vCard');
  const rest = payload.elements.filter((field) => field.name !== 'PHOTO' || !field.child('BINVAL'));
  const item = { id: 'current', value: serialize(rest, xmlns) };
  const settings = { access: 'anyone', maxItems: 1, options: {} } as const;
  await setAvatar(session, photosIn(payload)[0]);
  await session.xmpp.edge.bus.request(storage.put, {
    ...SHELF,
    userId: session.core.user.id,
    ...item,
    settings,
    address: session.core.guestAddress,
  });
  return undefined;
}

export function vCard({ tables }: Xmpp): void {
  tables.announce(['server', 'own-account', 'account'], xmlns);
  tables.onIq(['own-account', 'account', 'occupant'], 'get', xmlns, 'vCard', read);
  tables.onIq(['own-account', 'account'], 'set', xmlns, 'vCard', write);
}
