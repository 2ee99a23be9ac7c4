// Opening, configuring and destroying a room: XEP-0045, sections 10.1, 10.2 and 10.9.

import { type AffiliationChange, type Room, rooms } from '@partyline/model';
import { StanzaError } from '../../errors.ts';
import { type Field, form, Submission } from '../../forms.ts';
import { parsedAddress } from '../../jid.ts';
import { NS } from '../../namespaces.ts';
import type { XmppServer } from '../../server.ts';
import type { IqRequest } from '../../tables.ts';
import { type Element, xml } from '../../xml/element.ts';
import { affiliated, MAX_ITEMS } from './admin.ts';
import { configField, configFields, submittedConfig } from './config-form.ts';
import { listedUserAt, roomAt, standingIn } from './lookup.ts';
import { listedAddress, reasonElement } from './stanzas.ts';

const xmlns = `${NS.muc}#owner`;
const FORM_TYPE = `${NS.muc}#roomconfig`;
const PROTECTED = configField('passwordprotectedroom');
const SECRET = configField('roomsecret');
const LISTS = { owner: configField('roomowners'), admin: configField('roomadmins') };

async function ownRoom(request: IqRequest): Promise<Room> {
  const room = await roomAt(request);
  const { affiliation } = await standingIn(request, room);
  if (affiliation !== 'owner') throw new StanzaError('forbidden', "Only a room's owners may do that");
  return room;
}

async function showForm(request: IqRequest): Promise<Element> {
  const { xmpp, session } = request.client;
  const room = await ownRoom(request);
  const addresses = async (affiliation: keyof typeof LISTS): Promise<string[]> =>
    (await affiliated(request, room, affiliation)).map(({ user }) => listedAddress(xmpp, user));
  const [password, owners, admins] = await Promise.all([
    xmpp.edge.bus.request(rooms.password, { roomId: room.id, actor: session.user }),
    addresses('owner'),
    addresses('admin'),
  ]);
  const fields: Field[] = [
    ...configFields({ historyOnJoin: xmpp.edge.settings.historyOnJoin, ...room.config }),
    { name: PROTECTED, type: 'boolean', label: 'Ask for a password', value: room.hasPassword },
    { name: SECRET, type: 'text-private', label: 'Password', value: password ?? undefined },
    { name: LISTS.admin, type: 'jid-multi', label: 'Admins', value: admins },
    { name: LISTS.owner, type: 'jid-multi', label: 'Owners', value: owners },
  ];
  return xml('query', { xmlns }, form('form', FORM_TYPE, fields, `Settings of ${room.name}`));
}

/** Returns the room's new password. Undefined leaves the password as it is, and null removes it. */
function submittedPassword(fields: Submission, room: Room): string | null | undefined {
  const [wanted, secret] = [fields.flag(PROTECTED), fields.text(SECRET)];
  if (wanted === false) return null;
  if (wanted && (secret === '' || (secret === undefined && !room.hasPassword))) {
    throw new StanzaError('not-acceptable', 'A password cannot be empty');
  }
  return secret === '' ? null : secret;
}

/**
 * Returns the changes that the form's lists of owners and admins imply. The lists are complete, so whoever is dropped
 * from one goes down a rank, as in section 10.2.
 */
async function submittedLists(request: IqRequest, room: Room, fields: Submission): Promise<AffiliationChange[]> {
  if (!fields.list(LISTS.owner) && !fields.list(LISTS.admin)) return [];
  const ranks = new Map<string, string>();
  const wanted = new Map<string, AffiliationChange>();
  for (const affiliation of ['admin', 'owner'] as const) {
    const current = (await affiliated(request, room, affiliation)).map(({ user }) => user);
    for (const user of current) {
      ranks.set(user.id, affiliation);
      wanted.set(user.id, { user, affiliation: affiliation === 'owner' ? 'admin' : 'member' });
    }
    const addresses = fields.list(LISTS[affiliation]);
    if (addresses && addresses.length > MAX_ITEMS)
      throw new StanzaError('not-acceptable', `List at most ${MAX_ITEMS} users`);
    const listed = addresses && (await Promise.all(addresses.map((each) => listedUserAt(request.client.xmpp, each))));
    for (const user of listed ?? current) wanted.set(user.id, { user, affiliation });
  }
  return [...wanted.values()].filter(({ user, affiliation }) => ranks.get(user.id) !== affiliation);
}

async function configure(request: IqRequest, room: Room, submitted: Element): Promise<void> {
  const { session } = request.client;
  if (submitted.attrs.type === 'cancel') return room.config.locked ? session.inRoom(room.id, 'destroy', {}) : undefined;
  const fields = new Submission(submitted, FORM_TYPE);
  await session.inRoom(room.id, 'configure', {
    config: { ...submittedConfig(fields), locked: false },
    password: submittedPassword(fields, room),
    affiliations: await submittedLists(request, room, fields),
  });
}

function destroy({ client }: IqRequest, room: Room, destruction: Element): Promise<void> {
  const jid = destruction.attrs.jid && parsedAddress(destruction.attrs.jid).bare;
  const [reason, password] = [destruction.child('reason')?.text, destruction.child('password')?.text];
  const shown = xml('destroy', { jid }, reasonElement(reason), password && xml('password', {}, password));
  return client.session.inRoom(room.id, 'destroy', { reason, native: { xmpp: shown.toString() } });
}

export function roomOwner({ tables }: XmppServer): void {
  tables.onIq(['room'], 'get', xmlns, 'query', showForm);
  tables.onIq(['room'], 'set', xmlns, 'query', async (request) => {
    const room = await ownRoom(request);
    const [submitted, destruction] = [request.payload.child('x', NS.dataForms), request.payload.child('destroy')];
    if (destruction) await destroy(request, room, destruction);
    else if (submitted) await configure(request, room, submitted);
    else throw new StanzaError('bad-request', 'That needs a form, or the element destroy');
    return undefined;
  });
}
