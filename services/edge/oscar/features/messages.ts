// Instant messages and typing notices.

import { randomBytes } from 'node:crypto';
import { ByteReader, type Delivery, u16 } from '@partyline/edge-kit';
import { type Message, Refusal, SERVER_USER, type Signal, type StoredMessage } from '@partyline/model';
import { answer, type Client, type Handlers, ignore, type SignedOn } from '../client.ts';
import type { Snac } from '../codec/flap.ts';
import { htmlToText } from '../codec/html.ts';
import {
  COOKIE_BYTES,
  encodeEnvelope,
  encodeMessage,
  encodeTextFragments,
  MessageChannel,
  MessageTag,
  parseSentMessage,
  parseTextFragments,
  readEnvelope,
  type SentMessage,
} from '../codec/messages.ts';
import { screenName, withoutSpaces } from '../codec/names.ts';
import { Type } from '../codec/numbers.ts';
import { MAX_MESSAGE_BYTES, MESSAGE_LIMITS } from '../codec/rights.ts';
import { decodeText, encodeParts } from '../codec/text.ts';
import { EMPTY, type Field, join } from '../codec/tlv.ts';
import { seconds } from '../codec/user-info.ts';
import { messageExtras } from '../native.ts';
import { offerLinkedFile } from '../transfers/gateway.ts';
import { describeBriefly, findPerson } from './buddies.ts';
import { relayClientError, sendRendezvous } from './rendezvous.ts';

/** The most text that one message to a client holds, until the client names its own limit. */
export const DEFAULT_TEXT_BYTES = 1024;
const MIN_MESSAGE_BYTES = 512;
/** The allowance for everything in a message but its text, since a client's limit applies to the whole message. */
const ENVELOPE_BYTES = 200;
/** The typing states, each at the index that is its number on the wire. */
const TYPING_STATES = ['stopped', 'paused', 'typing'] as const;

type ShownMessage = Pick<Message, 'from' | 'text' | 'native'>;

function show(client: Client, signedOn: SignedOn, message: ShownMessage, marks: Field[], onWritten?: () => void): void {
  const { html, automatic } = messageExtras.read(message.native);
  const sender = describeBriefly(signedOn, message.from.name);
  const parts = encodeParts(message.text, html, signedOn.maxTextBytes);
  for (const part of parts) {
    const body = encodeMessage(randomBytes(COOKIE_BYTES), MessageChannel.text, sender, [
      [MessageTag.text, encodeTextFragments(part)],
      [automatic ? MessageTag.automatic : MessageTag.wantsTyping, EMPTY],
      ...marks,
    ]);
    client.send(Type.message, body, part === parts.at(-1) ? onWritten : undefined);
  }
}

export function showNotice(client: Client, signedOn: SignedOn, text: string): void {
  show(client, signedOn, { from: SERVER_USER, text }, []);
}

export function deliver(client: Client, signedOn: SignedOn, message: StoredMessage, { delayed, done }: Delivery): void {
  const offlineMarks: Field[] = [
    [MessageTag.stored, EMPTY],
    [MessageTag.sentAt, seconds(message.at)],
  ];
  show(client, signedOn, message, delayed ? offlineMarks : [], done);
  offerLinkedFile(client, signedOn, message);
}

export function showTyping(client: Client, { from, state }: Signal & { kind: 'typing' }): void {
  const envelope = { cookie: Buffer.alloc(COOKIE_BYTES), channel: MessageChannel.text, name: screenName(from.name) };
  client.send(Type.typing, join(encodeEnvelope(envelope), u16(TYPING_STATES.indexOf(state))));
}

function sendText({ oscar }: Client, { session }: SignedOn, { name, tlvs }: SentMessage): Promise<unknown> {
  const fragments = parseTextFragments(tlvs.get(MessageTag.text));
  const html = fragments.map((fragment) => decodeText(fragment, oscar.encoding)).join('');
  const text = htmlToText(html);
  if (text === '') throw new Refusal('invalid', 'A message cannot be empty');
  const native = messageExtras.write({ html, automatic: tlvs.has(MessageTag.automatic) || undefined });
  return session.tell({ name: withoutSpaces(name) }, text, native);
}

async function send(client: Client, request: Snac, signedOn: SignedOn): Promise<void> {
  const message = parseSentMessage(request.body);
  const acknowledge = (): void => {
    if (!message.tlvs.has(MessageTag.wantsAcknowledgement)) return;
    client.reply(request, Type.messageAccepted, message.envelope);
  };
  if (message.channel === MessageChannel.text) {
    client.connection.track(sendText(client, signedOn, message).then(acknowledge), request);
  } else if (message.channel === MessageChannel.rendezvous) {
    await sendRendezvous(client, signedOn, message);
    acknowledge();
  } else {
    throw new Refusal('unsupported', `This server does not carry messages on channel ${message.channel}`);
  }
}

async function sendTyping(client: Client, { body }: Snac, signedOn: SignedOn): Promise<void> {
  const reader = new ByteReader(body);
  const { name } = readEnvelope(reader);
  const state = TYPING_STATES[reader.u16()] ?? 'stopped';
  // A failure is ignored, because clients would show the error as if a message had failed.
  const person = await findPerson(client, signedOn, name).catch(() => undefined);
  if (person) signedOn.session.signal(person.user.id, { kind: 'typing', state });
}

function setLimits(_client: Client, { body }: Snac, signedOn: SignedOn): void {
  const reader = new ByteReader(body);
  const [channel, _flags, maxBytes] = [reader.u16(), reader.u32(), reader.u16()];
  if (channel > MessageChannel.text) return;
  signedOn.maxTextBytes = Math.min(Math.max(maxBytes, MIN_MESSAGE_BYTES), MAX_MESSAGE_BYTES) - ENVELOPE_BYTES;
}

export const messageHandlers: Handlers = {
  [Type.messageLimitsRequest]: { stage: 'session', handle: answer(Type.messageLimits, MESSAGE_LIMITS) },
  [Type.setMessageLimits]: { stage: 'session', handle: setLimits },
  [Type.sendMessage]: { stage: 'session', handle: send },
  [Type.clientError]: { stage: 'session', handle: relayClientError },
  [Type.typing]: { stage: 'session', handle: sendTyping },
  // Waiting messages are sent at sign-on without a request, since AIM before 6 never asks for them.
  [Type.waitingMessagesRequest]: { stage: 'session', handle: ignore },
};
