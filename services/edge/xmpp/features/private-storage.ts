// Private XML storage (XEP-0049).

import { type ShelfRef, storage } from '@partyline/model';
import { StanzaError } from '../errors.ts';
import type { XmppServer } from '../server.ts';
import type { IqRequest } from '../tables.ts';
import { type Element, xml } from '../xml/element.ts';
import { BOOKMARKS, isBookmarkList, listedBookmarks, replaceBookmarks } from './pep/bookmarks.ts';
import { payloadOf } from './pep/items.ts';

const xmlns = 'jabber:iq:private';
const MAX_ELEMENTS = 20;

function shelvesOf({ client, target, payload }: IqRequest, most: number): [ShelfRef, Element][] {
  if (target === 'account') throw new StanzaError('forbidden', 'Private storage is open only to its owner');
  const { elements } = payload;
  if (elements.length === 0 || elements.length > most || elements.some(({ ns }) => !ns || ns === xmlns)) {
    throw new StanzaError('not-acceptable', 'That takes an element in a namespace of its own');
  }
  const userId = client.session.user.id;
  return elements.map((element) => [{ userId, space: 'xmpp-private', name: `${element.ns} ${element.name}` }, element]);
}

export function privateStorage({ tables, edge }: XmppServer): void {
  tables.announce(['server'], xmlns);
  tables.announce(['own-account'], `${BOOKMARKS}#compat`);

  tables.onIq(['own-account', 'account'], 'get', xmlns, 'query', async (request) => {
    const answer = xml('query', { xmlns });
    for (const [shelf, asked] of shelvesOf(request, 1)) {
      const [item] = (await edge.bus.request(storage.items, shelf)).items;
      const bookmarks = isBookmarkList(asked) ? await listedBookmarks(request.client) : [];
      const element = payloadOf(item) ?? xml(asked.name, { xmlns: asked.ns });
      element.children.unshift(...bookmarks);
      answer.children.push(element);
    }
    return answer;
  });

  tables.onIq(['own-account', 'account'], 'set', xmlns, 'query', async (request) => {
    const settings = { access: 'owner', maxItems: 1, options: {} } as const;
    for (const [shelf, element] of shelvesOf(request, MAX_ELEMENTS)) {
      const others = isBookmarkList(element) && (await replaceBookmarks(request.client, element));
      const kept = others ? xml(element.name, { xmlns: element.ns }, ...others) : element;
      await edge.bus.request(storage.put, {
        ...shelf,
        id: 'current',
        value: kept.toString(xmlns),
        settings,
        address: request.client.session.guestAddress,
      });
    }
    return undefined;
  });
}
