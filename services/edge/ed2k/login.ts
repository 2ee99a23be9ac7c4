import { type Connection, dial, framesIn, oneLine, type Remote } from '@partyline/edge-kit';
import { isRefusal, Refusal, type Source } from '@partyline/model';
import { highIdOf } from './codec/fields.ts';
import { peerDecoder, toPeer } from './codec/peer.ts';
import type { Login } from './codec/server.ts';
import { NETWORK, type Server } from './server.ts';

const MAX_GREETING_BYTES = 16 * 1024;

/** A client that is logged in. */
export interface OnlineClient extends Source {
  sharerId: string;
  ownId: number;
}

/** Signs the client in as a guest, tries its port, and enters it in the index. The caller must send `leave` later. */
export async function logIn(
  server: Server,
  connection: Connection,
  { nick, userHash, port }: Login,
): Promise<OnlineClient> {
  const { edge } = server;
  const { softUsers, hardUsers, dialSeconds } = edge.settings;
  const { address } = connection;
  const guest = oneLine(nick).trim() || 'ed2k';
  const session = await edge.signIn(connection, { guest, numberIfTaken: true, reachable: false }, { status: null });

  const ownId = await server.ownId(connection.addresses);
  const hello = toPeer.hello(server.identity('server', ownId));
  const reachable =
    highIdOf(address) !== undefined && (await passesHighIdCheck(userHash, { address, port }, hello, dialSeconds));
  session.checkOpen();

  const maxSharers = reachable ? hardUsers : Math.min(softUsers, hardUsers);
  const source = { address, port, reachable };
  const sharer = { ...source, id: session.id, network: NETWORK, leaseId: session.leaseId, maxSharers };
  const { number } = await server.lane.send('join', sharer).catch((error) => {
    if (!isRefusal(error, 'full') || maxSharers === hardUsers) throw error;
    throw new Refusal('full', `From ${softUsers} users on, this server admits only clients with a high ID`);
  });
  return { ...source, number, sharerId: session.id, ownId };
}

/**
 * Returns whether this user answers a hello at the client's port. The address is always the one that the server
 * observed. The hash is compared because several clients may share an address whose port leads to only one of them.
 */
async function passesHighIdCheck(userHash: string, client: Remote, hello: Buffer, seconds: number): Promise<boolean> {
  const signal = AbortSignal.timeout(Math.ceil(seconds * 1000));
  const socket = await dial(client, signal);
  if (!socket) return false;
  signal.addEventListener('abort', () => socket.destroy());
  socket.write(hello);
  const decoder = peerDecoder();
  try {
    for await (const chunk of socket) {
      for (const message of framesIn(decoder, chunk, MAX_GREETING_BYTES)) {
        if (message.kind === 'helloAnswer') return message.userHash === userHash;
        // Older eMules send their info message before the answer.
        if (message.kind !== 'info') return false;
      }
      if (socket.bytesRead > MAX_GREETING_BYTES) return false;
    }
  } catch {
    // A socket error or a bad packet means that no eD2k client is listening there.
  }
  return false;
}
