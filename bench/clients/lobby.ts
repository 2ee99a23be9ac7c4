// Logins that take a client into the lobby, over five protocols. Each resolves once its user is there.

import { hex } from '@partyline/testkit';
import { pack } from '../../test/clients/hotline.ts';
import { INFO, KEY } from '../../test/clients/nmdc-raw.ts';
import type { Server } from '../servers.ts';
import { Client } from './client.ts';
import { roomAddress, XmppClient } from './xmpp.ts';

export const LOBBY = roomAddress('lobby');

const hotlineReplyTo = (id: string): RegExp => new RegExp(`\\x00\\x01\\x00\\x00${id}\\x00{4}`);

const GUEST_LOGINS: Record<string, (client: Client) => Promise<unknown>> = {
  async hotline(client) {
    const id = (letters: string): number => Buffer.from(letters).readUInt32BE();
    await client.ask(hex('54525450 484f544c 0001 0002'), /TRTP/);
    await client.ask(pack(107, id('logn'), { 160: 190 }), hotlineReplyTo('logn'));
    client.send(pack(121, id('agre'), { 102: client.name, 104: 410, 113: 0 }));
    await client.ask(pack(300, id('list'), {}), hotlineReplyTo('list'));
  },
  async nmdc(client) {
    const { name } = client;
    await client.ask('', /\$Lock /);
    await client.ask(
      Buffer.from(`$Supports NoGetINFO NoHello|$Key ${KEY}|$ValidateNick ${name}|`, 'latin1'),
      /\$Hello /,
    );
    await client.ask(`$Version 1,0091|$GetNickList|$MyINFO $ALL ${name} ${INFO}|`, /\$OpList/);
  },
  linechat: (client) => client.ask(`LOGIN ${client.name}\r\n`, /^OK\r/m),
  chat4200: (client) => client.ask(`${[1, 1, 0, client.name.length, client.name].join('%@&')}\n`, /\n/),
};

export const LOBBY_PROTOCOLS = ['xmpp', ...Object.keys(GUEST_LOGINS)];

let guestCount = 0;

/**
 * Returns a client that is in the lobby, on the protocol that `index` chooses. Every fifth client is on XMPP, and those
 * use the accounts from `firstAccount` on.
 */
export async function enterLobby(server: Server, index: number, firstAccount: number): Promise<Client> {
  const protocol = LOBBY_PROTOCOLS[index % LOBBY_PROTOCOLS.length] ?? 'xmpp';
  const logIn = GUEST_LOGINS[protocol];
  if (!logIn) return (await XmppClient.comeOnline(server, firstAccount + index / LOBBY_PROTOCOLS.length)).join(LOBBY);
  const client = new Client(server.port(protocol, index), `g${++guestCount}`);
  await logIn(client);
  return client;
}
