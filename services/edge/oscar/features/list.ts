// The buddy list and blocking: stored on the server since AIM 4, and sent at each sign-on before that.

import { u16 } from '@partyline/edge-kit';
import { contactKey } from '@partyline/model';
import { answer, type Client, type Handler, type Handlers, ignore, type Member } from '../client.ts';
import { inFrames, MORE_FOLLOWS, type Snac } from '../codec/flap.ts';
import { encodeItem, encodeListPage, idOf, parseItems } from '../codec/items.ts';
import { readNames, withoutSpaces } from '../codec/names.ts';
import { Type } from '../codec/numbers.ts';
import { BUDDY_RIGHTS, LIST_RIGHTS, PRIVACY_RIGHTS } from '../codec/rights.ts';
import { seconds } from '../codec/user-info.ts';
import { addContact, type Edit, noAllowLists } from '../list/stored-list.ts';
import { showOnce } from './buddies.ts';

const namesIn = ({ body }: Snac): string[] => readNames(body).map(withoutSpaces).filter(Boolean);

async function sendList(client: Client, request: Snac, { list }: Member): Promise<void> {
  const items = [...(await list.read()).values()].sort((one, other) => idOf(one) - idOf(other));
  const pages = inFrames(items.map(encodeItem));
  const last = pages.pop() ?? [];
  for (const page of pages) client.reply(request, Type.list, encodeListPage(page), MORE_FOLLOWS);
  client.reply(request, Type.list, encodeListPage(last, seconds(Date.now())));
}

function editing(edit: Edit): Handler<Member> {
  return async (client, request, { list }) => {
    const statuses = await list.edit(edit, parseItems(request.body));
    client.reply(request, Type.listStatus, Buffer.concat(statuses.map(u16)));
  };
}

/** A client that has a stored list names others here only while it shows a window for them. */
async function addBuddies(client: Client, request: Snac, member: Member): Promise<void> {
  if (!member.list.inUse) await Promise.all(namesIn(request).map((name) => addContact(member.contacts, name)));
  if (member.ready) await showOnce(client, member, namesIn(request));
}

async function removeBuddies(_client: Client, request: Snac, { list, contacts }: Member): Promise<void> {
  if (list.inUse) return;
  for (const name of namesIn(request)) if (contacts.get({ name })?.listed) await contacts.remove({ name });
}

/** Clients say "everyone" by putting only their own user on the opposite list. */
function othersIn(request: Snac, { session }: Member): { name: string }[] {
  const own = contactKey({ name: session.user.name });
  return namesIn(request).flatMap((name) => (contactKey({ name }) === own ? [] : { name }));
}

async function deny(_client: Client, request: Snac, member: Member): Promise<void> {
  await member.contacts.block([{ everyone: true }], false);
  await member.contacts.block(othersIn(request, member));
}

async function permit(client: Client, request: Snac, member: Member): Promise<void> {
  if (othersIn(request, member).length > 0) client.connection.notice(noAllowLists().message);
  else if (request.body.length > 0) await member.contacts.block([{ everyone: true }]);
}

export const listHandlers: Handlers<Member> = {
  [Type.listRightsRequest]: answer(Type.listRights, LIST_RIGHTS),
  [Type.listRequest]: sendList,
  [Type.listRequestIfChanged]: sendList,
  [Type.useList]: ignore,
  [Type.addItems]: editing('add'),
  [Type.changeItems]: editing('change'),
  [Type.removeItems]: editing('remove'),
  [Type.beginEdits]: (_client, _request, { list }) => list.beginBatch(),
  [Type.endEdits]: (_client, _request, { list }) => list.endBatch(),

  [Type.buddyRightsRequest]: answer(Type.buddyRights, BUDDY_RIGHTS),
  [Type.addBuddies]: addBuddies,
  [Type.removeBuddies]: removeBuddies,
  [Type.addPassingBuddies]: (client, request, member) => showOnce(client, member, namesIn(request)),
  [Type.removePassingBuddies]: ignore,

  [Type.privacyRightsRequest]: answer(Type.privacyRights, PRIVACY_RIGHTS),
  [Type.setClassMask]: ignore,
  [Type.deny]: deny,
  [Type.undeny]: (_client, request, member) => member.contacts.block(othersIn(request, member), false),
  [Type.permit]: permit,
  [Type.unpermit]: ignore,
};
