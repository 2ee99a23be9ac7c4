// XEP-0054.

import { storage, type User } from '@partyline/model';
import { StanzaError } from '../errors.ts';
import type { IqRequest } from '../tables.ts';
import { type Element, Markup, serialize, xml } from '../xml/element.ts';
import type { Xmpp } from '../xmpp.ts';
import { occupantNamed, visitAt } from './rooms/lookup.ts';

const xmlns = 'vcard-temp';
const SHELF = { space: 'xmpp', name: 'vcard' };

async function ownerOf(request: IqRequest): Promise<User | undefined> {
  const { session, target, to } = request;
  if (target === 'own-account') return session.core.user;
  if (target === 'occupant') return occupantNamed(visitAt(request), to.resource).user;
  return session.xmpp.edge.findUser({ name: to.local ?? '' });
}

async function read(request: IqRequest): Promise<Element> {
  const { bus } = request.session.xmpp.edge;
  const owner = await ownerOf(request);
  const [card] = owner ? (await bus.request(storage.items, { ...SHELF, userId: owner.id })).items : [];
  // The same for a user without one as for no user, so that it does not tell which accounts exist.
  if (!card && request.target !== 'own-account') throw new StanzaError('service-unavailable', 'There is no vCard here');
  return xml('vCard', { xmlns }, card && new Markup(card.value));
}

export function vCard({ tables, edge }: Xmpp): void {
  tables.announce(['server', 'own-account', 'account'], xmlns);
  tables.onIq(['own-account', 'account', 'occupant'], 'get', xmlns, 'vCard', read);
  tables.onIq(['own-account', 'account'], 'set', xmlns, 'vCard', async ({ session, target, payload }) => {
    if (target === 'account') throw new StanzaError('forbidden', 'You can change only your own vCard');
    const item = { id: 'current', value: serialize(payload.children, xmlns) };
    const settings = { access: 'anyone', maxItems: 1, options: {} } as const;
    await edge.bus.request(storage.put, { ...SHELF, userId: session.core.user.id, ...item, settings });
    return undefined;
  });
}
