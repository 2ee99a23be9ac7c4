// Roles, affiliations and their lists: XEP-0045, sections 8.2 to 8.5, 9 and 10.3 to 10.8.

import {
  type AffiliatedUser,
  type Affiliation,
  type AffiliationChange,
  isRefusal,
  type RoleChange,
  type Room,
  rooms,
  type User,
} from '@partyline/model';
import { StanzaError } from '../../errors.ts';
import { NS } from '../../namespaces.ts';
import type { XmppServer } from '../../server.ts';
import type { Incoming, IqRequest } from '../../tables.ts';
import { type Element, xml } from '../../xml/element.ts';
import { storeInvitation } from './invitations.ts';
import { isAdmin, listedUserAt, occupantNamed, occupantsOf, roomAt, standingIn, visitAt } from './lookup.ts';
import { listedAddress, realAddress, reasonElement } from './stanzas.ts';

const xmlns = `${NS.muc}#admin`;
const ROLES = ['moderator', 'participant', 'visitor', 'none'] as const;
const AFFILIATIONS = ['owner', 'admin', 'member', 'none', 'outcast'] as const;
export const MAX_ITEMS = 200;

type Wanted = { role: RoleChange['role'] } | { affiliation: Affiliation };

function wantedBy({ attrs }: Element): Wanted {
  const role = ROLES.find((each) => each === attrs.role);
  const affiliation = AFFILIATIONS.find((each) => each === attrs.affiliation);
  if (role && attrs.affiliation === undefined) return { role };
  if (affiliation && attrs.role === undefined) return { affiliation };
  throw new StanzaError('bad-request', 'An item names either a role or an affiliation');
}

function itemsOf({ payload }: IqRequest): [Element, ...Element[]] {
  const [first, ...rest] = payload.elements.filter(({ name }) => name === 'item');
  if (!first) throw new StanzaError('bad-request', 'That needs an item');
  if (rest.length >= MAX_ITEMS) throw new StanzaError('policy-violation', `Send at most ${MAX_ITEMS} items at a time`);
  return [first, ...rest];
}

export async function affiliated(
  { client }: Incoming,
  room: Room,
  affiliation: Affiliation,
): Promise<AffiliatedUser[]> {
  const query = { roomId: room.id, actor: client.session.user, affiliation };
  const users: AffiliatedUser[] = [];
  for await (const page of client.xmpp.edge.bus.pages(rooms.affiliations, query)) users.push(...page);
  return users;
}

async function roleList(request: IqRequest, room: Room, wanted: RoleChange['role']): Promise<Element[]> {
  const { xmpp } = request.client;
  const standing = await standingIn(request, room);
  if (!isAdmin(standing) && (standing.role !== 'moderator' || wanted === 'moderator')) {
    throw new StanzaError('forbidden', 'You may not read that list');
  }
  return (await occupantsOf(xmpp, room, ({ role }) => role === wanted)).map((occupant) => {
    const { affiliation, nick, role } = occupant;
    return xml('item', { affiliation, jid: realAddress(xmpp, occupant), nick, role });
  });
}

async function readList(request: IqRequest): Promise<Element> {
  const room = await roomAt(request);
  const wanted = wantedBy(itemsOf(request)[0]);
  if (Object.values(wanted).includes('none')) throw new StanzaError('bad-request', 'There is no list of none');
  if ('role' in wanted) return xml('query', { xmlns }, ...(await roleList(request, room, wanted.role)));
  const items = (await affiliated(request, room, wanted.affiliation)).map(({ user, affiliation, nick, reason }) => {
    const jid = listedAddress(request.client.xmpp, user);
    return xml('item', { affiliation, jid, nick: nick ?? undefined }, reasonElement(reason));
  });
  return xml('query', { xmlns }, ...items);
}

async function changeLists(request: IqRequest): Promise<undefined> {
  const { client } = request;
  const room = await roomAt(request);
  const roles: RoleChange[] = [];
  const affiliations: AffiliationChange[] = [];
  for (const item of itemsOf(request)) {
    const wanted = wantedBy(item);
    const { jid, nick } = item.attrs;
    const reason = item.child('reason')?.text || undefined;
    if ('role' in wanted) {
      if (nick === undefined) throw new StanzaError('bad-request', 'A role is given to a nick');
      roles.push({ ...wanted, nick, reason });
    } else if (jid === undefined && nick !== undefined) {
      // COMPAT: slixmpp's set_affiliation can name an occupant by nick alone.
      affiliations.push({ ...wanted, user: occupantNamed(visitAt(request), nick).user, reason });
    } else {
      affiliations.push({ ...wanted, user: await listedUserAt(client.xmpp, jid), nick, reason });
    }
  }
  await inviteNewMembers(request, room, await client.session.inRoom(room.id, 'moderate', { roles, affiliations }));
}

/** Invites new members, as section 9.5 suggests. The membership stands even if the invitation is refused. */
export async function inviteNewMembers({ client, to }: Incoming, room: Room, members: User[]): Promise<void> {
  const { xmpp, session } = client;
  const invitations = members.map(async (user) => {
    const password =
      (await xmpp.edge.bus.request(rooms.password, { roomId: room.id, actor: session.user })) ?? undefined;
    await storeInvitation(client, user, { room: to.bare, to: xmpp.addressOf(user), details: [], password });
    session.signal(user.id, { kind: 'invitation', roomId: room.id, roomName: room.name, password });
  });
  for (const outcome of await Promise.allSettled(invitations)) {
    if (outcome.status === 'rejected' && !isRefusal(outcome.reason)) throw outcome.reason;
  }
}

export function roomAdmin({ tables }: XmppServer): void {
  tables.onIq(['room'], 'get', xmlns, 'query', readList);
  tables.onIq(['room'], 'set', xmlns, 'query', changeLists);
}
