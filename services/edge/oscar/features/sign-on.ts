// Connections that come with a cookie: the main one, and those that it asks for.

import { ByteReader, u16 } from '@partyline/edge-kit';
import { presence, Refusal, type Signal, type User } from '@partyline/model';
import { answer, type Client, type Handlers, ignore, type Member, type State } from '../client.ts';
import type { Snac } from '../codec/flap.ts';
import { LoginTag } from '../codec/login.ts';
import { Family, Type } from '../codec/numbers.ts';
import { readRoomRef } from '../codec/rooms.ts';
import { EMPTY, encodeTlvs, readTlvs } from '../codec/tlv.ts';
import { StoredList } from '../list/stored-list.ts';
import type { NativeSignal } from '../native.ts';
import type { Pass } from '../passes.ts';
import { watchBuddies } from './buddies.ts';
import { referral } from './login.ts';
import { DEFAULT_TEXT_BYTES, deliver, showNotice, showTyping } from './messages.ts';
import { publishProfile } from './profile.ts';
import { showClientError, showInvitation, showRendezvous } from './rendezvous.ts';

const ROOM_TAG = 0x01;
const REPORT_EVERY_HOURS = 1200;

export async function stateFor(client: Client, pass: Pass): Promise<State> {
  const { connection, oscar } = client;
  if (pass.to === 'session') return signOn(client, pass.user);
  await endWithMainSession(client, pass.user, pass.mainSessionId);
  if (pass.to === 'navigation') {
    connection.admit();
    return { stage: 'navigation' };
  }
  // The main session may be in another process, so a room has a hidden session of its own.
  const session = await oscar.edge.signIn(connection, { account: pass.user }, { status: null, auxiliary: true });
  return { stage: 'room', session, mainSessionId: pass.mainSessionId, room: pass.room };
}

/** With one resource for all, a second sign-on ends the first. */
async function signOn(client: Client, account: User): Promise<Member> {
  const session = await client.oscar.edge.signIn(client.connection, { account }, { status: null, resource: 'aim' });
  const contacts = await session.contacts();
  const transfers: Member['transfers'] = new Map();
  client.onClose(() => {
    for (const transfer of transfers.values()) transfer.abandon();
  });
  return {
    stage: 'session',
    session,
    contacts,
    list: new StoredList(client, contacts),
    signedOnAt: Date.now(),
    ready: false,
    invisible: false,
    profile: {},
    maxTextBytes: DEFAULT_TEXT_BYTES,
    transfers,
  };
}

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

function showSignal(client: Client, member: Member, signal: Signal): void {
  if (signal.kind === 'typing') showTyping(client, signal);
  if (signal.kind === 'invitation') showInvitation(client, member, signal);
  if (signal.kind !== 'native') return;
  const native: NativeSignal = JSON.parse(signal.payload);
  if (native.kind === 'rendezvous') showRendezvous(client, member, signal.from, Buffer.from(native.block, 'base64'));
  if (native.kind === 'client-error') showClientError(client, signal.from, native);
  if (native.kind === 'notice') showNotice(client, member, native.text);
}

async function goOnline(client: Client, _request: Snac, member: Member): Promise<void> {
  if (member.ready) return;
  const { session } = member;
  member.ready = true;
  client.send(Type.reportInterval, u16(REPORT_EVERY_HOURS));
  try {
    session.onSignal((signal) => showSignal(client, member, signal));
    await watchBuddies(client, member);
    await session.openInbox({ received: ({ message }, delivery) => deliver(client, member, message, delivery) });
    await publishProfile(member);
  } catch (error) {
    // The client would believe that it is online.
    session.fail(error);
  }
}

function refer(client: Client, request: Snac, { session }: Member): void {
  const reader = new ByteReader(request.body);
  const family = reader.u16();
  if (family !== Family.navigation && family !== Family.chat) throw new Refusal('unsupported', 'No such service');
  const holder = { user: session.user, mainSessionId: session.id };
  const pass: Pass =
    family === Family.chat
      ? { to: 'room', ...holder, room: readRoomRef(new ByteReader(readTlvs(reader).get(ROOM_TAG) ?? EMPTY)) }
      : { to: 'navigation', ...holder };
  client.reply(request, Type.serviceReply, encodeTlvs([[LoginTag.family, family], ...referral(client, pass)]));
}

export const signOnHandlers: Handlers<Member> = {
  [Type.clientReady]: goOnline,
  [Type.serviceRequest]: refer,
  [Type.setPrivacyFlags]: ignore,
  [Type.report]: answer(Type.reportAccepted, EMPTY),
};
