// The buddy list and blocking. AIM 4 and later keep the list on the server, and older clients send it at each sign-on.

import { u16 } from '@partyline/edge-kit';
import { contactKey } from '@partyline/model';
import { answer, type Client, type Handle, type Handlers, ignore, type SignedOn } from '../client.ts';
import { inFrames, MORE_FOLLOWS, type Snac } from '../codec/flap.ts';
import { encodeItem, encodeListPage, idOf, parseItems } from '../codec/items.ts';
import { readNames, withoutSpaces } from '../codec/names.ts';
import { Type } from '../codec/numbers.ts';
import { BUDDY_RIGHTS, LIST_RIGHTS, PRIVACY_RIGHTS } from '../codec/rights.ts';
import { seconds } from '../codec/user-info.ts';
import { addContact, type Edit, noAllowLists } from '../list/stored-list.ts';
import { showOnce } from './buddies.ts';

const namesIn = ({ body }: Snac): string[] => readNames(body).map(withoutSpaces).filter(Boolean);

async function sendList(client: Client, request: Snac, { list }: SignedOn): Promise<void> {
  const items = [...(await list.read()).values()].sort((one, other) => idOf(one) - idOf(other));
  const pages = inFrames(items.map(encodeItem));
  const last = pages.pop() ?? [];
  for (const page of pages) client.reply(request, Type.list, encodeListPage(page), MORE_FOLLOWS);
  client.reply(request, Type.list, encodeListPage(last, seconds(Date.now())));
}

function editing(edit: Edit): Handle<SignedOn> {
  return async (client, request, { list }) => {
    const statuses = await list.edit(edit, parseItems(request.body));
    client.reply(request, Type.listStatus, Buffer.concat(statuses.map(u16)));
  };
}

/**
 * Adds buddies to the roster for a client that has no stored list. A client that has one names people here only while
 * it shows a window for them, so they are not added.
 */
async function addBuddies(client: Client, request: Snac, signedOn: SignedOn): Promise<void> {
  if (!signedOn.list.inUse) await Promise.all(namesIn(request).map((name) => addContact(signedOn.contacts, name)));
  if (signedOn.ready) await showOnce(client, signedOn, namesIn(request));
}

async function removeBuddies(_client: Client, request: Snac, { list, contacts }: SignedOn): Promise<void> {
  if (list.inUse) return;
  for (const name of namesIn(request)) if (contacts.get({ name })?.listed) await contacts.remove({ name });
}

/**
 * Returns the names in a request, except the user's own. Clients say "block everyone" or "allow everyone" by putting
 * only their own name on the opposite list.
 */
function othersIn(request: Snac, { session }: SignedOn): { name: string }[] {
  const own = contactKey({ name: session.user.name });
  return namesIn(request).flatMap((name) => (contactKey({ name }) === own ? [] : { name }));
}

async function deny(_client: Client, request: Snac, signedOn: SignedOn): Promise<void> {
  await signedOn.contacts.block([{ everyone: true }], false);
  await signedOn.contacts.block(othersIn(request, signedOn));
}

async function permit(client: Client, request: Snac, signedOn: SignedOn): Promise<void> {
  if (othersIn(request, signedOn).length > 0) client.connection.notice(noAllowLists().message);
  else if (request.body.length > 0) await signedOn.contacts.block([{ everyone: true }]);
}

export const listHandlers: Handlers = {
  [Type.listRightsRequest]: { stage: 'session', handle: answer(Type.listRights, LIST_RIGHTS) },
  [Type.listRequest]: { stage: 'session', handle: sendList },
  [Type.listRequestIfChanged]: { stage: 'session', handle: sendList },
  [Type.useList]: { stage: 'session', handle: ignore },
  [Type.addItems]: { stage: 'session', handle: editing('add') },
  [Type.changeItems]: { stage: 'session', handle: editing('change') },
  [Type.removeItems]: { stage: 'session', handle: editing('remove') },
  [Type.beginEdits]: { stage: 'session', handle: (_client, _request, { list }) => list.beginBatch() },
  [Type.endEdits]: { stage: 'session', handle: (_client, _request, { list }) => list.endBatch() },

  [Type.buddyRightsRequest]: { stage: 'session', handle: answer(Type.buddyRights, BUDDY_RIGHTS) },
  [Type.addBuddies]: { stage: 'session', handle: addBuddies },
  [Type.removeBuddies]: { stage: 'session', handle: removeBuddies },
  [Type.addPassingBuddies]: {
    stage: 'session',
    handle: (client, request, signedOn) => showOnce(client, signedOn, namesIn(request)),
  },
  [Type.removePassingBuddies]: { stage: 'session', handle: ignore },

  [Type.privacyRightsRequest]: { stage: 'session', handle: answer(Type.privacyRights, PRIVACY_RIGHTS) },
  [Type.setClassMask]: { stage: 'session', handle: ignore },
  [Type.deny]: { stage: 'session', handle: deny },
  [Type.undeny]: {
    stage: 'session',
    handle: (_client, request, signedOn) => signedOn.contacts.block(othersIn(request, signedOn), false),
  },
  [Type.permit]: { stage: 'session', handle: permit },
  [Type.unpermit]: { stage: 'session', handle: ignore },
};
