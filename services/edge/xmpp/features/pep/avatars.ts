// XEP-0398. A user's avatar is kept once, in the nodes of XEP-0084. The vCard and presence show what is there.

import type { RequestOptions } from '@partyline/bus';
import { ignoring, type ShelfRef, storage } from '@partyline/model';
import type { XmppSession } from '../../session.ts';
import { type Attributes, type Element, xml } from '../../xml/element.ts';
import type { Xmpp } from '../../xmpp.ts';
import { hashOf, type Photo, photoUpdate, VCARD_UPDATE } from '../vcard-photos.ts';
import { payloadOf, publishItem } from './items.ts';
import { EVERY_ACCESS, type Reading, SPACE } from './nodes.ts';
import { DEFAULT_SETTINGS } from './options.ts';

const DATA = 'urn:xmpp:avatar:data';
const METADATA = 'urn:xmpp:avatar:metadata';
const PUBLIC = { ...DEFAULT_SETTINGS, access: 'anyone' } as const;

/** What each session's presence says of its avatar: a hash, empty for none, or undefined for nothing. */
const hashes = new WeakMap<XmppSession, string | undefined>();

/** The attributes of the picture that is kept here and not at a URL. Empty once the avatar is switched off. */
async function describe(
  { edge }: Xmpp,
  { owner, open }: Reading,
  options?: RequestOptions,
): Promise<Attributes | undefined> {
  const query = { userIds: [owner.id], space: SPACE, names: [METADATA], access: open };
  const [latest] = (await edge.bus.request(storage.latest, query, options)).items;
  if (!latest) return undefined;
  return payloadOf(latest.item)?.elements.find(({ name, attrs }) => name === 'info' && !attrs.url)?.attrs ?? {};
}

export async function avatarOf(xmpp: Xmpp, reading: Reading): Promise<Photo | undefined> {
  const { id, type = 'image/png' } = (await describe(xmpp, reading)) ?? {};
  if (!id) return undefined;
  const node = { userId: reading.owner.id, space: SPACE, name: DATA };
  const shelf = await xmpp.edge.bus.request(storage.shelf, node);
  if (!shelf || !reading.open.includes(shelf.access)) return undefined;
  const data = payloadOf((await xmpp.edge.bus.request(storage.items, { ...node, ids: [id] })).items[0]);
  return data && { type, bytes: Buffer.from(data.text, 'base64') };
}

/** For a vCard that its user has sent. One without a picture removes the avatar. */
export async function setAvatar(session: XmppSession, photo: Photo | undefined): Promise<void> {
  const { xmpp, core } = session;
  const current = await avatarOf(xmpp, { owner: core.user, open: EVERY_ACCESS });
  const id = photo && hashOf(photo);
  if (id === (current && hashOf(current))) return;
  const node = (name: string): ShelfRef => ({ userId: core.user.id, space: SPACE, name });
  if (photo && id) {
    const payload = xml('data', { xmlns: DATA }, photo.bytes.toString('base64'));
    await publishItem(session, node(DATA), { id, payload }, PUBLIC);
  } else {
    await xmpp.edge.bus.request(storage.remove, node(DATA));
  }
  const info = photo && xml('info', { id, type: photo.type, bytes: String(photo.bytes.length) });
  const payload = xml('metadata', { xmlns: METADATA }, info);
  await publishItem(session, node(METADATA), { id: id ?? 'none', payload }, PUBLIC);
}

/** Rooms show a presence to strangers, so only an avatar that is open to anyone is named in it. */
async function publicHash(session: XmppSession): Promise<string | undefined> {
  if (hashes.has(session)) return hashes.get(session);
  const info = await describe(session.xmpp, { owner: session.core.user, open: ['anyone'] }, { patienceMs: 0 });
  const hash = info && (/^[0-9a-f]{40}$/i.test(info.id ?? '') ? info.id : '');
  hashes.set(session, hash);
  return hash;
}

/** For an available presence. A client can keep its avatar out of one with an empty `photo`. */
export async function addAvatarHash(session: XmppSession, presence: Element): Promise<void> {
  const claimed = presence.child('x', VCARD_UPDATE);
  if (claimed?.child('photo')?.text === '') return;
  // Presence goes on while the storage service is away.
  const hash = await publicHash(session).catch(ignoring('unavailable'));
  if (hash === undefined) return;
  if (claimed) presence.children.splice(presence.children.indexOf(claimed), 1);
  presence.children.push(photoUpdate(hash));
}

export function avatarConversion({ tables }: Xmpp): void {
  tables.announce(['own-account', 'account'], 'urn:xmpp:pep-vcard-conversion:0');
  tables.events.on('published', (session, node) => node === METADATA && hashes.delete(session));
}
