// Reads back what `populate` stored, only in ways that are promised to keep working.

import type { Deployment } from '@partyline/testkit';
import { AimUser } from '../clients/oscar-raw.ts';
import { RawXmpp, type Tag } from '../clients/xmpp-raw.ts';
import { adminFile } from '../files/web.ts';
import { ROOM_PASSWORD } from './populate.ts';

const ROUTES = [
  '/accounts',
  '/accounts/ann/contacts',
  '/accounts/bob/contacts',
  '/bans',
  '/rooms',
  '/rooms/attic/affiliations?affiliation=outcast',
  '/rooms/attic/messages',
  '/board',
  '/news/articles?path=general',
  '/news/articles/1?path=general',
  '/welcome',
  '/servers/mirror',
  '/files',
  '/tokens',
];

const contentOf = (message: Tag): object => ({
  body: message.find('body')?.text,
  extra: message.find('extra')?.attrs.kept,
});

/** It delivers a waiting message, so it can be done once. */
export async function observe(server: Deployment, token: string): Promise<Record<string, unknown>> {
  const seen: Record<string, unknown> = {};
  const get = async (route: string): Promise<Record<string, unknown>> => {
    const headers = { authorization: `Bearer ${token}` };
    const response = await fetch(`http://127.0.0.1:${server.port('admin')}/api/v1${route}`, { headers });
    if (!response.ok) throw new Error(`${route}: ${await response.text()}`);
    return (await response.json()) as Record<string, unknown>;
  };
  for (const route of ROUTES) seen[route] = await get(route);
  for (const route of ['/accounts/cy/rights', '/guest-rights']) seen[route] = (await get(route)).granted;
  seen.file = await (await adminFile(server, 'shortcut')).text();
  seen.serverLogin = (await server.admin('POST', '/servers/mirror/logins', { password: 'server-password' })).status;

  const bob = await RawXmpp.logIn(server, 'bob');
  seen.waiting = contentOf(await bob.next('message', { type: 'chat' }));
  await bob.join('attic@conference.localhost', 'bob', `<password>${ROOM_PASSWORD}</password>`);
  seen.history = contentOf(await bob.next('message', { type: 'groupchat' }));
  seen.vCard = (await bob.iq('get', "<vCard xmlns='vcard-temp'/>", 'ann@localhost')).find('NICKNAME')?.text;
  bob.close();

  const ann = await RawXmpp.logIn(server, 'ann');
  const stored = await ann.iq('get', "<query xmlns='jabber:iq:private'><note xmlns='urn:example:note'/></query>");
  seen.private = stored.find('note')?.text;
  await ann.iq('set', "<query xmlns='urn:xmpp:mam:2'/>");
  seen.archive = contentOf(await ann.next((tag) => tag.find('forwarded')));
  ann.close();

  // Its form of the password is sealed with the secret.
  (await AimUser.signOn(server, 'ann')).close();
  return seen;
}
