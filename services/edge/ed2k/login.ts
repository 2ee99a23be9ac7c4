import { type Connection, oneLine } from '@partyline/edge-kit';
import { isRefusal, Refusal, type Source } from '@partyline/model';
import { highIdOf } from './codec/fields.ts';
import { toPeer } from './codec/peer.ts';
import type { Login } from './codec/server.ts';
import { answersAs } from './high-id.ts';
import { NETWORK, type Server } from './server.ts';

/** A client that is logged in. */
export interface Member extends Source {
  sharerId: string;
  ownId: number;
}

/** Signs in as a guest, tries the client's port, and enters the index. The caller must leave it again. */
export async function logIn(server: Server, connection: Connection, { nick, userHash, port }: Login): Promise<Member> {
  const { edge } = server;
  const { softUsers, hardUsers, dialSeconds } = edge.settings;
  const { address } = connection;
  const guest = oneLine(nick).trim() || 'ed2k';
  const session = await edge.signIn(connection, { guest, numberIfTaken: true, reachable: false }, { status: null });

  const ownId = await server.ownId(connection.addresses);
  const hello = toPeer.hello(server.identity('server', ownId));
  const reachable =
    highIdOf(address) !== undefined && (await answersAs(userHash, { address, port }, hello, dialSeconds));
  session.checkOpen();

  const maxSharers = reachable ? hardUsers : Math.min(softUsers, hardUsers);
  const place = { address, port, reachable };
  const sharer = { ...place, id: session.id, network: NETWORK, leaseId: session.leaseId, maxSharers };
  const { number } = await server.lane.send('join', sharer).catch((error) => {
    if (!isRefusal(error, 'full') || maxSharers === hardUsers) throw error;
    throw new Refusal('full', `From ${softUsers} users on, this server admits only clients with a high ID`);
  });
  return { ...place, number, sharerId: session.id, ownId };
}
