// Puts some of everything that users store into a new server.

import { type Deployment, eventually } from '@partyline/testkit';
import { RawXmpp } from '../clients/xmpp-raw.ts';
import { publish } from '../files/web.ts';

export const TEXT = 'Grüße, 世界 \u{1f4de}\ta \\ and\na second line';
export const ROOM_PASSWORD = 'room-password';

const CALLS: [method: string, path: string, body: object][] = [
  ['PATCH', '/accounts/ann', { role: 'operator', fullName: 'Full Näme' }],
  ['PUT', '/accounts/cy/rights', { granted: ['kick'] }],
  ['PUT', '/guest-rights', { granted: ['list'] }],
  ['PUT', '/accounts/ann/contacts/bob', { label: 'Bøb', groups: ['work'], mutual: true }],
  ['PUT', '/accounts/ann/contacts/cy', { blocked: true }],
  ['POST', '/bans', { address: '203.0.113.0/24', reason: 'noise', until: '2999-01-01T00:00:00Z' }],
  ['POST', '/rooms', { name: 'attic', topic: 'dust', password: ROOM_PASSWORD, limit: 5, hidden: true }],
  ['PUT', '/rooms/attic/affiliations/cy', { affiliation: 'outcast', reason: 'noise' }],
  ['POST', '/board', { text: TEXT }],
  ['POST', '/news/groups', { path: 'general' }],
  ['POST', '/news/articles', { path: 'general', title: 'First', text: TEXT }],
  ['POST', '/news/articles', { path: 'general', title: 'Re: First', text: 'A reply', parent: 1 }],
  ['PATCH', '/welcome', { agreement: TEXT }],
  ['POST', '/servers', { name: 'mirror', password: 'server-password', address: '192.0.2.1', port: 5500 }],
  ['POST', '/servers/mirror/ratings', { rating: 4 }],
  ['POST', '/folders', { path: 'drop', folderKind: 'dropbox' }],
  ['PATCH', '/files/notes.txt', { comment: 'Read it' }],
  ['POST', '/aliases', { path: 'shortcut', target: 'notes.txt' }],
];

/** Returns the secret of an admin token that it made. */
export async function populate(server: Deployment): Promise<string> {
  const call = async (method: string, path: string, request: object): Promise<Record<string, string>> => {
    const { status, body } = await server.admin(method, path, request);
    if (status >= 300) throw new Error(`${method} ${path}: ${body.detail}`);
    return body;
  };
  for (const name of ['ann', 'bob', 'cy']) await server.createAccount(name);
  await publish(server, 'notes.txt', TEXT);
  for (const each of CALLS) await call(...each);
  await eventually(async () => {
    if (!(await server.admin('GET', '/file-details/notes.txt')).body.tth) throw new Error('The file has no hashes');
  });

  const ann = await RawXmpp.logIn(server, 'ann');
  const content = `<body>${TEXT}</body><extra xmlns='urn:example:extra' kept='yes'/>`;
  await ann.join('attic@conference.localhost', 'ann', `<password>${ROOM_PASSWORD}</password>`);
  ann.send(`<message to='attic@conference.localhost' type='groupchat'>${content}</message>`);
  ann.send(`<message to='bob@localhost' type='chat'>${content}</message>`);
  await ann.iq('set', "<vCard xmlns='vcard-temp'><NICKNAME>änn</NICKNAME></vCard>");
  await ann.iq('set', "<query xmlns='jabber:iq:private'><note xmlns='urn:example:note'>private</note></query>");
  ann.close();

  const { secret = '' } = await call('POST', '/tokens', { name: 'reader', readOnly: true });
  return secret;
}
