// What the tests of transports and of stream management share.

import { type Deployment, eventually, uniqueName } from '@partyline/testkit';
import { type LoginOptions, RawXmpp, type ScriptedXmpp, type Tag } from '../clients/xmpp-raw.ts';

export const SM = 'urn:xmpp:sm:3';

export const chat = (to: string, text: string): string =>
  `<message xmlns='jabber:client' to='${to}' type='chat' id='m'><body>${text}</body></message>`;

export const ping = (id: string): string =>
  `<iq xmlns='jabber:client' type='get' id='${id}' to='localhost'><ping xmlns='urn:xmpp:ping'/></iq>`;

export const textsIn = (tags: Tag[]): string[] =>
  tags.filter(({ name }) => name === 'message').flatMap((message) => message.find('body')?.text ?? []);

export function signUp(deployment: Deployment, options?: LoginOptions): Promise<RawXmpp> {
  return RawXmpp.signUp(deployment, uniqueName('user'), options);
}

/** Gives a newly connected client an account and a session, with nothing more on its way. */
export async function enter<Client extends ScriptedXmpp>(deployment: Deployment, client: Client): Promise<Client> {
  const name = uniqueName('user');
  await Promise.all([deployment.createAccount(name), client.open()]);
  await client.logInAs(name);
  await client.next('presence', { from: client.jid });
  return client;
}

export const nameOf = ({ jid }: ScriptedXmpp): string => jid.split('@')[0] ?? '';

export async function isOnline(deployment: Deployment, client: ScriptedXmpp): Promise<boolean> {
  const { body } = await deployment.admin('GET', '/sessions?limit=1000');
  return body.items.some(({ name }: { name: string }) => name === nameOf(client));
}

export function goesOffline(deployment: Deployment, client: ScriptedXmpp): Promise<void> {
  return eventually(async () => {
    if (await isOnline(deployment, client)) throw new Error(`${client.jid} is still online`);
  });
}

/** The messages that wait for the user's next login. */
export async function waitingFor(deployment: Deployment, client: ScriptedXmpp): Promise<string[]> {
  const again = await RawXmpp.logIn(deployment, nameOf(client));
  const sender = await signUp(deployment);
  sender.send(chat(again.bareJid, 'end'));
  await again.next((tag) => tag.find('body')?.text === 'end');
  return textsIn(again.unread);
}
