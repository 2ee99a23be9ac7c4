// Checks and cleans what the core takes from users, whichever edge it came through.

import { loggedUser, type Message, type Native, Refusal, type Relation, type Status } from '@partyline/model';

const MAX_MESSAGE_BYTES = 900 * 1024;
const MAX_STATUS_BYTES = 16 * 1024;
const MAX_REMARK_BYTES = 4096;
const MAX_EMOJIS = 20;
/** One emoji can be a sequence of pictures, flag letters, joiners and modifiers. A bare digit is none. */
const EMOJI = /^(?!\p{ASCII}+$)[\p{Extended_Pictographic}\p{Emoji_Component}]{1,16}$/u;

/** Returns the text in a form that PostgreSQL can hold, which excludes NUL and half a surrogate pair. */
export function storable(text: string): string {
  return text.toWellFormed().replaceAll('\0', '');
}

export function checkSize(what: string, text: string, maxBytes: number): void {
  if (Buffer.byteLength(text) > maxBytes) throw new Refusal('too-large', `${what} can be at most ${maxBytes} bytes`);
}

/** Returns a cheap upper bound on the size of a value as JSON. No character's escape is longer than six bytes. */
function sizeBound(value: unknown): number {
  if (typeof value === 'string') return 6 * value.length + 4;
  let bytes = 32;
  for (const key in value as object) bytes += sizeBound(key) + sizeBound((value as Record<string, unknown>)[key]);
  return bytes;
}

/** Estimates what storing a value takes, for quotas. It is far cheaper than encoding the value. */
export function storedSize(value: unknown): number {
  if (typeof value === 'string') return Buffer.byteLength(value);
  let bytes = 8;
  for (const key in value as object) bytes += storedSize((value as Record<string, unknown>)[key]);
  return bytes;
}

export function acceptMessage(message: Message, maxTextBytes: number): Message {
  const relation = message.relation && acceptRelation(message.relation);
  const isWordless = relation?.kind === 'retract' || relation?.kind === 'react';
  const text = isWordless ? '' : storable(message.text);
  if (text === '' && !message.native && !isWordless) throw new Refusal('invalid', 'A message cannot be empty');
  checkSize('A message', text, maxTextBytes);
  // The whole message, escaped as JSON, must still fit into one event on the bus.
  if (message.native && sizeBound(message) > MAX_MESSAGE_BYTES) {
    checkSize('A message with its extensions', JSON.stringify(message), MAX_MESSAGE_BYTES);
  }
  const accepted = { ...message, from: loggedUser(message.from), text };
  return relation || message.retracted ? { ...accepted, relation, retracted: undefined } : accepted;
}

function acceptRelation({ target: _target, ...relation }: Relation): Relation {
  checkSize('A reference to a message', JSON.stringify(relation.to), MAX_REMARK_BYTES);
  if (relation.kind !== 'react') return relation;
  const emojis = [...new Set(relation.emojis)];
  if (emojis.length > MAX_EMOJIS) throw new Refusal('too-large', `A reaction can have at most ${MAX_EMOJIS} emojis`);
  if (!emojis.every((emoji) => EMOJI.test(emoji))) throw new Refusal('invalid', 'A reaction consists of emojis');
  return { ...relation, emojis };
}

export function acceptStatus(status: Status): Status {
  checkSize('A status', JSON.stringify(status), MAX_STATUS_BYTES);
  return status;
}

export function acceptNative(native: Native | undefined): Native | undefined {
  checkSize('An extension', JSON.stringify(native ?? {}), MAX_STATUS_BYTES);
  return native;
}

/** Checks and cleans a short text such as a topic or a reason. `what` names it in the refusal. */
export function acceptRemark<Text extends string | undefined>(what: string, text: Text): Text {
  if (text === undefined) return text;
  checkSize(what, text, MAX_REMARK_BYTES);
  return storable(text) as Text;
}
