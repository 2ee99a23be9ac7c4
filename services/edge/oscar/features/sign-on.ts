// The connections that present a login cookie: the main one, and those that it requests for rooms and room look-ups.

import { ByteReader, u16 } from '@partyline/edge-kit';
import { presence, Refusal, type Signal, type User } from '@partyline/model';
import { answer, type Client, type Handlers, ignore, type SignedOn, type State } from '../client.ts';
import type { Snac } from '../codec/flap.ts';
import { LoginTag } from '../codec/login.ts';
import { Family, Type } from '../codec/numbers.ts';
import { readRoomRef } from '../codec/rooms.ts';
import { EMPTY, encodeTlvs, readTlvs } from '../codec/tlv.ts';
import { StoredList } from '../list/stored-list.ts';
import type { Grant } from '../login-cookies.ts';
import type { NativeSignal } from '../native.ts';
import { watchBuddies } from './buddies.ts';
import { referral } from './login.ts';
import { DEFAULT_TEXT_BYTES, deliver, showNotice, showTyping } from './messages.ts';
import { publishProfile } from './profile.ts';
import { showClientError, showInvitation, showRendezvous } from './rendezvous.ts';

const ROOM_TAG = 0x01;
const REPORT_EVERY_HOURS = 1200;

/** Sets up the connection that a cookie grants, and returns its state. */
export async function stateFor(client: Client, grant: Grant): Promise<State> {
  const { connection, oscar } = client;
  if (grant.to === 'session') return signOn(client, grant.user);
  await endWithMainSession(client, grant.user, grant.mainSessionId);
  if (grant.to === 'navigation') {
    connection.admit();
    return { stage: 'navigation' };
  }
  // The main session may be in another process, so a room's connection has a hidden session of its own.
  const session = await oscar.edge.signIn(connection, { account: grant.user }, { status: null, auxiliary: true });
  return { stage: 'room', session, mainSessionId: grant.mainSessionId, room: grant.room };
}

/** Opens the main session. Every OSCAR sign-on uses the same resource, so a second one ends the first. */
async function signOn(client: Client, account: User): Promise<SignedOn> {
  const session = await client.oscar.edge.signIn(client.connection, { account }, { status: null, resource: 'aim' });
  const contacts = await session.contacts();
  const transfers: SignedOn['transfers'] = new Map();
  client.onClose(() => {
    for (const transfer of transfers.values()) transfer.abandon();
  });
  return {
    stage: 'session',
    session,
    contacts,
    list: new StoredList(client.oscar.edge.runtime, client, contacts),
    signedOnAt: Date.now(),
    ready: false,
    invisible: false,
    profile: {},
    maxTextBytes: DEFAULT_TEXT_BYTES,
    transfers,
  };
}

/** Makes this connection close when the user's main session does. Throws if that has closed already. */
async function endWithMainSession(client: Client, user: User, sessionId: string): Promise<void> {
  const { bus } = client.oscar.edge;
  const signedOff = new Refusal('disconnected', 'You have signed off');
  client.onClose(
    bus.subscribe(presence.changes(user.id), ({ change, session }) => {
      if (change === 'closed' && session.id === sessionId) client.connection.close(signedOff);
    }),
  );
  if ((await bus.request(presence.list, { sessionId })).items.length === 0) throw signedOff;
}

function showSignal(client: Client, signedOn: SignedOn, signal: Signal): void {
  if (signal.kind === 'typing') showTyping(client, signal);
  if (signal.kind === 'invitation') showInvitation(client, signedOn, signal);
  if (signal.kind !== 'native') return;
  const native: NativeSignal = JSON.parse(signal.payload);
  if (native.kind === 'rendezvous') showRendezvous(client, signedOn, signal.from, Buffer.from(native.block, 'base64'));
  if (native.kind === 'client-error') showClientError(client, signal.from, native);
  if (native.kind === 'notice') showNotice(client, signedOn, native.text);
}

export async function goOnline(client: Client, signedOn: SignedOn): Promise<void> {
  if (signedOn.ready) return;
  const { session } = signedOn;
  signedOn.ready = true;
  client.send(Type.reportInterval, u16(REPORT_EVERY_HOURS));
  try {
    session.onSignal((signal) => showSignal(client, signedOn, signal));
    await watchBuddies(client, signedOn);
    await session.openInbox({ received: ({ message }, delivery) => deliver(client, signedOn, message, delivery) });
    await publishProfile(signedOn);
  } catch (error) {
    // An error reply would leave the client believing that it is online, so the whole session is ended.
    session.fail(error);
  }
}

/** Answers a request for another service with the address and cookie for a new connection. */
function referToService(client: Client, request: Snac, { session }: SignedOn): void {
  const reader = new ByteReader(request.body);
  const family = reader.u16();
  if (family !== Family.navigation && family !== Family.chat) throw new Refusal('unsupported', 'No such service');
  const holder = { user: session.user, mainSessionId: session.id };
  const grant: Grant =
    family === Family.chat
      ? { to: 'room', ...holder, room: readRoomRef(new ByteReader(readTlvs(reader).get(ROOM_TAG) ?? EMPTY)) }
      : { to: 'navigation', ...holder };
  client.reply(request, Type.serviceReply, encodeTlvs([[LoginTag.family, family], ...referral(client, grant)]));
}

export const signOnHandlers: Handlers = {
  [Type.serviceRequest]: { stage: 'session', handle: referToService },
  [Type.setPrivacyFlags]: { stage: 'session', handle: ignore },
  [Type.report]: { stage: 'session', handle: answer(Type.reportAccepted, EMPTY) },
};
