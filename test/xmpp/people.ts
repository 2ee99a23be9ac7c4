// Helpers for the tests of contacts and messages. In a cluster, each client is on another edge process than the last.

import { type Deployment, uniqueName } from '@partyline/testkit';
import { type LoginOptions, RawXmpp, type Tag } from '../clients/xmpp-raw.ts';
import { nameOf } from './transports.ts';

export const ROSTER = 'jabber:iq:roster';

export async function rosterOf(client: RawXmpp): Promise<Record<string, string>[]> {
  return (await client.iq('get', `<query xmlns='${ROSTER}'/>`)).all('item').map(({ attrs }) => attrs);
}

/** Returns two new users who have read their rosters, and everything else that has come so far. */
export function twoUsers(deployment: Deployment, second: LoginOptions = {}): Promise<[RawXmpp, RawXmpp]> {
  const signUp = async (options: LoginOptions): Promise<RawXmpp> =>
    caughtUp(await RawXmpp.signUp(deployment, uniqueName('user'), options));
  return Promise.all([signUp({ replica: 0 }), signUp({ replica: 1, ...second })]);
}

/** Signs in a further resource of the second of two users, on the first one's process. */
export async function alsoAs(
  deployment: Deployment,
  user: RawXmpp,
  resource: string,
  priority?: number,
): Promise<RawXmpp> {
  const client = await RawXmpp.logIn(deployment, nameOf(user), { resource, replica: 0, available: false });
  if (priority !== undefined) client.send(`<presence><priority>${priority}</priority></presence>`);
  return caughtUp(client);
}

async function caughtUp(client: RawXmpp): Promise<RawXmpp> {
  await rosterOf(client);
  client.unread.length = 0;
  return client;
}

/** Subscribes `watcher` to `watched`, and discards the stanzas that this caused. */
export async function subscribe(watcher: RawXmpp, watched: RawXmpp): Promise<void> {
  watched.send(`<presence to='${watcher.bareJid}' type='subscribed'/>`);
  await watched.sync();
  watcher.send(`<presence to='${watched.bareJid}' type='subscribe'/>`);
  await watcher.next('presence', { from: watched.jid });
  await Promise.all([received(watcher, watcher), received(watched, watcher)]);
}

/** Takes all that has come to `reader` by the time that a message written now by `writer` does. */
export async function received(reader: RawXmpp, writer: RawXmpp): Promise<Tag[]> {
  const id = uniqueName('mark');
  const unseen = "<private xmlns='urn:xmpp:carbons:2'/>";
  writer.send(`<message to='${reader.jid}' type='chat' id='${id}'><body>.</body>${unseen}</message>`);
  await reader.next('message', { id });
  await reader.sync();
  return reader.unread.splice(0);
}

/** Returns a presence or roster push summed up in a word or two. */
export function gist(stanza: Tag): string {
  if (stanza.name !== 'iq') return stanza.attrs.type ?? 'available';
  const { subscription, ask, approved } = stanza.find('item')?.attrs ?? {};
  return ['push', subscription, ask && 'ask', approved && 'approved'].filter(Boolean).join(' ');
}
