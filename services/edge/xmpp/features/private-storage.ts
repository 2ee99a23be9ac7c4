// XEP-0049.

import { type ShelfRef, storage } from '@partyline/model';
import { StanzaError } from '../errors.ts';
import type { IqRequest } from '../tables.ts';
import { type Element, Markup, xml } from '../xml/element.ts';
import type { Xmpp } from '../xmpp.ts';

const xmlns = 'jabber:iq:private';
const MAX_ELEMENTS = 20;

function shelvesOf({ session, target, payload }: IqRequest, most: number): [ShelfRef, Element][] {
  if (target === 'account') throw new StanzaError('forbidden', 'Private storage is open only to its owner');
  const { elements } = payload;
  if (elements.length === 0 || elements.length > most || elements.some(({ ns }) => !ns || ns === xmlns)) {
    throw new StanzaError('not-acceptable', 'That takes an element in a namespace of its own');
  }
  const userId = session.core.user.id;
  return elements.map((element) => [{ userId, space: 'xmpp-private', name: `${element.ns} ${element.name}` }, element]);
}

export function privateStorage({ tables, edge }: Xmpp): void {
  tables.announce(['server'], xmlns);

  tables.onIq(['own-account', 'account'], 'get', xmlns, 'query', async (request) => {
    const answer = xml('query', { xmlns });
    for (const [shelf, { name, ns }] of shelvesOf(request, 1)) {
      const [item] = (await edge.bus.request(storage.items, shelf)).items;
      answer.children.push(item ? new Markup(item.value) : xml(name, { xmlns: ns }));
    }
    return answer;
  });

  tables.onIq(['own-account', 'account'], 'set', xmlns, 'query', async (request) => {
    const settings = { access: 'owner', maxItems: 1, options: {} } as const;
    for (const [shelf, element] of shelvesOf(request, MAX_ELEMENTS)) {
      await edge.bus.request(storage.put, { ...shelf, id: 'current', value: element.toString(xmlns), settings });
    }
    return undefined;
  });
}
