// Avatar conversion (XEP-0398). A user's avatar is stored once, in the nodes of XEP-0084, and the vCard and presence
// show what is there.

import type { RequestOptions } from '@partyline/bus';
import { ignoring, type ShelfRef, storage } from '@partyline/model';
import type { XmppClient } from '../../client.ts';
import type { XmppServer } from '../../server.ts';
import { type Attributes, type Element, xml } from '../../xml/element.ts';
import type { Xmpp } from '../../xmpp.ts';
import { hashOf, type Photo, photoUpdate, VCARD_UPDATE } from '../vcard-photos.ts';
import { payloadOf, publishItem } from './items.ts';
import { EVERY_ACCESS, type ReadAccess, SPACE } from './nodes.ts';
import { DEFAULT_SETTINGS } from './options.ts';

const DATA = 'urn:xmpp:avatar:data';
const METADATA = 'urn:xmpp:avatar:metadata';
const PUBLIC = { ...DEFAULT_SETTINGS, access: 'anyone' } as const;

/**
 * A cache of the hash for each client's presence. It is empty for no avatar, and undefined if nothing is to be said.
 */
const hashes = new WeakMap<XmppClient, string | undefined>();

/**
 * Returns the attributes of the avatar that is stored here rather than at a URL. They are empty if the avatar is
 * switched off, and undefined if the reader can see no metadata.
 */
async function describe(
  { edge }: Xmpp,
  { owner, open }: ReadAccess,
  options?: RequestOptions,
): Promise<Attributes | undefined> {
  const query = { userIds: [owner.id], space: SPACE, names: [METADATA], access: open };
  const [latest] = (await edge.bus.request(storage.latest, query, options)).items;
  if (!latest) return undefined;
  return payloadOf(latest.item)?.elements.find(({ name, attrs }) => name === 'info' && !attrs.url)?.attrs ?? {};
}

export async function avatarOf(xmpp: Xmpp, readAccess: ReadAccess): Promise<Photo | undefined> {
  const { id, type = 'image/png' } = (await describe(xmpp, readAccess)) ?? {};
  if (!id) return undefined;
  const node = { userId: readAccess.owner.id, space: SPACE, name: DATA };
  const shelf = await xmpp.edge.bus.request(storage.shelf, node);
  if (!shelf || !readAccess.open.includes(shelf.access)) return undefined;
  const data = payloadOf((await xmpp.edge.bus.request(storage.items, { ...node, ids: [id] })).items[0]);
  return data && { type, bytes: Buffer.from(data.text, 'base64') };
}

/** Stores the picture of a vCard that its user has sent as the avatar. Without a picture, it removes the avatar. */
export async function setAvatar(client: XmppClient, photo: Photo | undefined): Promise<void> {
  const { xmpp, session } = client;
  const current = await avatarOf(xmpp, { owner: session.user, open: EVERY_ACCESS });
  const id = photo && hashOf(photo);
  if (id === (current && hashOf(current))) return;
  const node = (name: string): ShelfRef => ({ userId: session.user.id, space: SPACE, name });
  if (photo && id) {
    const payload = xml('data', { xmlns: DATA }, photo.bytes.toString('base64'));
    await publishItem(client, node(DATA), { id, payload }, PUBLIC);
  } else {
    await xmpp.edge.bus.request(storage.remove, node(DATA));
  }
  const info = photo && xml('info', { id, type: photo.type, bytes: String(photo.bytes.length) });
  const payload = xml('metadata', { xmlns: METADATA }, info);
  await publishItem(client, node(METADATA), { id: id ?? 'none', payload }, PUBLIC);
}

/** Returns the hash to put in presence. Rooms show presence to strangers, so only an avatar open to anyone counts. */
async function publicHash(client: XmppClient): Promise<string | undefined> {
  if (hashes.has(client)) return hashes.get(client);
  const info = await describe(client.xmpp, { owner: client.session.user, open: ['anyone'] }, { patienceMs: 0 });
  const hash = info && (/^[0-9a-f]{40}$/i.test(info.id ?? '') ? info.id : '');
  hashes.set(client, hash);
  return hash;
}

/** Adds the avatar's hash to an available presence, unless the client opted out with an empty `photo`. */
export async function addAvatarHash(client: XmppClient, presence: Element): Promise<void> {
  const claimed = presence.child('x', VCARD_UPDATE);
  if (claimed?.child('photo')?.text === '') return;
  // Presence must work while the storage service is down, so it then goes out without a hash.
  const hash = await publicHash(client).catch(ignoring('unavailable'));
  if (hash === undefined) return;
  if (claimed) presence.children.splice(presence.children.indexOf(claimed), 1);
  presence.children.push(photoUpdate(hash));
}

export function avatarConversion({ tables }: XmppServer): void {
  tables.announce(['own-account', 'account'], 'urn:xmpp:pep-vcard-conversion:0');
  tables.events.on('published', (client, node) => node === METADATA && hashes.delete(client));
}
