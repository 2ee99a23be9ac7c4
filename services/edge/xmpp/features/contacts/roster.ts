// Reading and changing the roster (RFC 6121, section 2).

import { awaitsContact, type Contact, isRefusal, isSubscribedTo, isSubscriber } from '@partyline/model';
import type { XmppClient } from '../../client.ts';
import { notServed, StanzaError } from '../../errors.ts';
import { parsedAddress } from '../../jid.ts';
import type { XmppServer } from '../../server.ts';
import { pushTo, resultFor } from '../../stanzas.ts';
import { ANSWERED, type IqRequest } from '../../tables.ts';
import { type Element, xml } from '../../xml/element.ts';
import type { Xmpp } from '../../xmpp.ts';
import { contactAddress, jidOf } from './addresses.ts';

const xmlns = 'jabber:iq:roster';
const MAX_TEXT_BYTES = 1023;

/** The clients that have asked for the roster, and so are pushed its changes. */
export const interested = new WeakSet<XmppClient>();

function subscriptionOf(contact: Contact): string {
  if (isSubscribedTo(contact)) return isSubscriber(contact) ? 'both' : 'to';
  return isSubscriber(contact) ? 'from' : 'none';
}

function itemFor(xmpp: Xmpp, contact: Contact): Element | undefined {
  const jid = jidOf(xmpp, contact.address);
  if (jid === undefined) return undefined;
  if (!contact.listed) return xml('item', { jid, subscription: 'remove' });
  const attrs = {
    jid,
    name: contact.label,
    subscription: subscriptionOf(contact),
    ask: awaitsContact(contact) ? 'subscribe' : undefined,
    approved: contact.preApproved ? 'true' : undefined,
  };
  return xml('item', attrs, ...(contact.groups ?? []).map((group) => xml('group', {}, group)));
}

/**
 * Returns the roster's `ver`. It includes the user's id, so that a roster cached by an earlier holder of the name is
 * not taken for current.
 */
function versionText({ session }: XmppClient, version: number): string {
  return `${version}-${session.user.id.slice(0, 8)}`;
}

function push(client: XmppClient, contact: Contact): void {
  const item = itemFor(client.xmpp, contact);
  if (item) client.send(pushTo(client.jid, xml('query', { xmlns, ver: versionText(client, contact.version) }, item)));
}

function get({ client, stanza, payload }: IqRequest): typeof ANSWERED {
  if (payload.child('item')) throw new StanzaError('bad-request', 'A request for the roster has no items');
  const { xmpp, contacts } = client;
  const { version, lastRemoval } = contacts;
  const listed = contacts.all.filter((contact) => contact.listed);
  const cached = Number.parseInt(payload.attrs.ver ?? '', 10);
  interested.add(client);

  if (payload.attrs.ver === versionText(client, cached) && cached >= lastRemoval && cached <= version) {
    client.send(resultFor(stanza));
    const changed = listed.filter((contact) => contact.version > cached);
    for (const contact of changed.sort((one, other) => one.version - other.version)) push(client, contact);
  } else {
    const items = listed.map((contact) => itemFor(xmpp, contact));
    client.send(resultFor(stanza, xml('query', { xmlns, ver: versionText(client, version) }, ...items)));
  }
  return ANSWERED;
}

function detailsOf(item: Element): { label?: string; groups: string[] } {
  const label = item.attrs.name || undefined;
  const groups = item.elements.filter(({ ns, name }) => ns === xmlns && name === 'group').map(({ text }) => text);
  if (groups.includes('')) throw new StanzaError('not-acceptable', 'A group needs a name');
  if ([label ?? '', ...groups].some((text) => Buffer.byteLength(text) > MAX_TEXT_BYTES)) {
    throw new StanzaError('not-acceptable', `A name or group can be at most ${MAX_TEXT_BYTES} bytes long`);
  }
  if (new Set(groups.map((group) => group.normalize())).size < groups.length) {
    throw new StanzaError('bad-request', 'A group is named twice');
  }
  return { label, groups };
}

function asRosterError(error: unknown): never {
  if (isRefusal(error, 'not-found')) throw new StanzaError('item-not-found', error.message, { type: 'modify' });
  if (isRefusal(error, 'too-large')) throw new StanzaError('not-acceptable', error.message);
  throw isRefusal(error, 'full') ? new StanzaError('not-allowed', error.message) : error;
}

async function set({ client: { xmpp, contacts }, payload }: IqRequest): Promise<undefined> {
  const [item, ...others] = payload.elements.filter(({ ns, name }) => ns === xmlns && name === 'item');
  if (item?.attrs.jid === undefined || others.length > 0) {
    throw new StanzaError('bad-request', 'A change to the roster has exactly one item, with a jid');
  }
  const address = contactAddress(xmpp, parsedAddress(item.attrs.jid));
  const stored =
    item.attrs.subscription === 'remove' ? contacts.remove(address) : contacts.put(address, detailsOf(item));
  await stored.catch(asRosterError);
}

async function refuse({ client, to }: IqRequest): Promise<never> {
  if (await client.xmpp.edge.findUser({ name: to.local ?? '' })) {
    throw new StanzaError('forbidden', 'That roster is not yours');
  }
  throw notServed();
}

export function roster({ tables }: XmppServer): void {
  tables.offer('authenticated', () => xml('ver', { xmlns: 'urn:xmpp:features:rosterver' }));
  tables.onIq(['own-account'], 'get', xmlns, 'query', get);
  tables.onIq(['own-account'], 'set', xmlns, 'query', set);
  for (const type of ['get', 'set'] as const) tables.onIq(['account'], type, xmlns, 'query', refuse);

  tables.events.on('bound', (client) => {
    client.contacts.onChange((change) => tables.events.emit('roster', client, change));
  });
  tables.events.on('roster', (client, { contact, previous }) => {
    const shows = (contact.listed || previous.listed) && contact.version !== previous.version;
    if (shows && interested.has(client)) push(client, contact);
  });
}
