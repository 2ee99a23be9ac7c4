// Rendezvous, in which one client proposes a file transfer, a chat or the like to another. The server relays one
// between OSCAR users, and answers it on behalf of a user of another protocol.

import { randomBytes } from 'node:crypto';
import { ByteReader } from '@partyline/edge-kit';
import { Refusal, rooms, type Signal, type User } from '@partyline/model';
import { mayTellAddress } from '@partyline/runtime';
import { type Client, type SignedOn, sendNativeSignal } from '../client.ts';
import type { Snac } from '../codec/flap.ts';
import { htmlToText } from '../codec/html.ts';
import {
  COOKIE_BYTES,
  encodeEnvelope,
  encodeMessage,
  MessageChannel,
  MessageTag,
  readEnvelope,
  type SentMessage,
} from '../codec/messages.ts';
import { screenName } from '../codec/names.ts';
import { Capability, Type } from '../codec/numbers.ts';
import {
  encodeRendezvous,
  parseRendezvous,
  type Rendezvous,
  RendezvousTag,
  Step,
  withVerifiedAddress,
} from '../codec/rendezvous.ts';
import { MAX_MESSAGE_BYTES } from '../codec/rights.ts';
import { EXCHANGES, encodeRoomRef, readRoomRef } from '../codec/rooms.ts';
import { charsetName, charsetNamed, decodeText, encodeText } from '../codec/text.ts';
import { EMPTY, type Field, join } from '../codec/tlv.ts';
import type { NativeSignal } from '../native.ts';
import { receiveOnBehalf } from '../transfers/gateway.ts';
import { describeBriefly, findPerson, type Person } from './buddies.ts';

const MAX_INVITATION_LENGTH = 1000;

const usesOscar = ({ sessions }: Person): boolean => sessions.some(({ protocol }) => protocol === 'oscar');

function checkSize(bytes: Buffer = EMPTY): Buffer {
  if (bytes.length <= MAX_MESSAGE_BYTES) return bytes;
  throw new Refusal('too-large', `A rendezvous can be at most ${MAX_MESSAGE_BYTES} bytes`);
}

export async function sendRendezvous(client: Client, signedOn: SignedOn, { name, tlvs }: SentMessage): Promise<void> {
  const rendezvous = parseRendezvous(checkSize(tlvs.get(MessageTag.rendezvous)));
  const transfer = signedOn.transfers.get(rendezvous.cookie.toString('hex'));
  if (transfer) return transfer.receive(rendezvous);

  const person = await findPerson(client, signedOn, name);
  const { step, capability } = rendezvous;
  if (capability === Capability.chat) {
    if (step === Step.request) await invite(client, signedOn, person.user, rendezvous);
  } else if (usesOscar(person)) {
    const { address } = client.connection;
    const reachable = person.sessions.every(
      (session) => session.protocol !== 'oscar' || mayTellAddress(address, session.address),
    );
    const block = encodeRendezvous(withVerifiedAddress(rendezvous, reachable ? address : '')).toString('base64');
    sendNativeSignal(signedOn.session, person.user.id, { kind: 'rendezvous', block });
  } else if (step === Step.request) {
    if (capability !== Capability.sendFile) throw new Refusal('unsupported', `${name} is not using an OSCAR client`);
    receiveOnBehalf(client, signedOn, person.user, rendezvous);
  }
}

/** Relays a client error to the other user. Some clients decline a proposal with one, and ICQ answers a message. */
export async function relayClientError(client: Client, { body }: Snac, signedOn: SignedOn): Promise<void> {
  const reader = new ByteReader(checkSize(body));
  const { cookie, channel, name } = readEnvelope(reader);
  const transfer = signedOn.transfers.get(cookie.toString('hex'));
  if (transfer) return transfer.abandon();
  const { user } = await findPerson(client, signedOn, name);
  const details = reader.rest().toString('base64');
  sendNativeSignal(signedOn.session, user.id, {
    kind: 'client-error',
    cookie: cookie.toString('base64'),
    channel,
    details,
  });
}

async function invite({ oscar }: Client, { session }: SignedOn, user: User, { tlvs }: Rendezvous): Promise<void> {
  const { name } = readRoomRef(new ByteReader(tlvs.get(RendezvousTag.details) ?? EMPTY));
  const room = await oscar.edge.bus.request(rooms.find, { name });
  const charset = charsetNamed(tlvs.get(RendezvousTag.invitationCharset));
  const words = decodeText({ charset, bytes: tlvs.get(RendezvousTag.invitation) ?? EMPTY }, oscar.encoding);
  // AIM invites while its own room connection is still being set up, so the room may not exist yet.
  if (room?.config.membersOnly) await session.inRoom(room.id, 'invite', { user });
  const place = { roomId: room?.id ?? '', roomName: room?.name ?? name };
  session.signal(user.id, { kind: 'invitation', ...place, reason: htmlToText(words) || undefined });
}

export function showRendezvous(client: Client, signedOn: SignedOn, from: User, block: Buffer): void {
  const { cookie } = parseRendezvous(block);
  const sender = describeBriefly(signedOn, from.name);
  client.send(Type.message, encodeMessage(cookie, MessageChannel.rendezvous, sender, [[MessageTag.rendezvous, block]]));
}

export function showInvitation(client: Client, signedOn: SignedOn, signal: Signal & { kind: 'invitation' }): void {
  const { charset, bytes } = encodeText(signal.reason?.slice(0, MAX_INVITATION_LENGTH) ?? 'Join me in this chat.');
  const tlvs: Field[] = [
    [RendezvousTag.number, 1],
    [RendezvousTag.checkCapability, EMPTY],
    [RendezvousTag.invitationCharset, charsetName(charset)],
    [RendezvousTag.invitation, bytes],
    [RendezvousTag.details, encodeRoomRef({ exchange: EXCHANGES[0], name: signal.roomName })],
  ];
  const invitation = { step: Step.request, cookie: randomBytes(COOKIE_BYTES), capability: Capability.chat, tlvs };
  showRendezvous(client, signedOn, signal.from, encodeRendezvous(invitation));
}

export function showClientError(client: Client, from: User, error: NativeSignal & { kind: 'client-error' }): void {
  const envelope = { cookie: Buffer.from(error.cookie, 'base64'), channel: error.channel, name: screenName(from.name) };
  client.send(Type.clientError, join(encodeEnvelope(envelope), Buffer.from(error.details, 'base64')));
}
