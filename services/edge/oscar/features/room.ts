// The connection to one chat room.

import { randomBytes } from 'node:crypto';
import { RoomView, removalReason, type Seat } from '@partyline/edge-kit';
import { ignoring, isRefusal, type Occupant, Refusal, type RoomEventOf, SERVER_NAME } from '@partyline/model';
import { type Client, type Handlers, type InRoom, sendNativeSignal } from '../client.ts';
import { inFrames, type Snac } from '../codec/flap.ts';
import { htmlToText } from '../codec/html.ts';
import { COOKIE_BYTES } from '../codec/messages.ts';
import { Type } from '../codec/numbers.ts';
import { encodeRoom, encodeSpeech, MAX_SPEECH_BYTES, parseSpeech } from '../codec/rooms.ts';
import { decodeText, encodeParts } from '../codec/text.ts';
import { encodeUserInfo } from '../codec/user-info.ts';
import { messageExtras } from '../native.ts';

const encodeOccupant = ({ nick }: Occupant): Buffer => encodeUserInfo({ name: nick });

function encodeLines(speaker: string, text: string, html?: string): Buffer[] {
  return encodeParts(text, html, MAX_SPEECH_BYTES).map((part) =>
    encodeSpeech(randomBytes(COOKIE_BYTES), speaker, part),
  );
}

export function encodeSaid({ nick, message }: RoomEventOf<'message'>): Buffer[] {
  return encodeLines(nick, message.text, messageExtras.read(message.native).html);
}

export function showInRoom(client: Client, text: string): void {
  for (const line of encodeLines(SERVER_NAME, text)) client.send(Type.said, line);
}

/** Closes a room's connection. The room's window closes with it, so the reason is shown on the main connection. */
function closeRoomConnection(client: Client, { session, mainSessionId }: InRoom, reason: Refusal): void {
  sendNativeSignal(session, session.user.id, { kind: 'notice', text: reason.message }, mainSessionId);
  client.connection.close(reason);
}

/** Shows a room to a user who has just entered. COMPAT: AIM for the Mac needs the SNACs in this order. */
function showRoom(client: Client, { room }: InRoom, seat: Seat, self: Occupant): void {
  const { name, createdAt, topic } = seat.room;
  const occupants = [...seat.occupants.values()].map(encodeOccupant);
  for (const frame of inFrames(occupants)) client.send(Type.joined, Buffer.concat(frame));
  client.send(Type.roomInfo, encodeRoom({ ...room, name }, createdAt));
  client.send(Type.joined, encodeOccupant(self));
  if (topic?.text) showInRoom(client, `The topic is: ${topic.text}`);
}

function viewFor(client: Client, inRoom: InRoom): RoomView {
  return new RoomView({
    entered(seat, self) {
      inRoom.seat = seat;
      showRoom(client, inRoom, seat, self);
    },
    arrived: (person) => client.send(Type.joined, encodeOccupant(person)),
    departed: (person) => client.send(Type.left, encodeOccupant(person)),
    changed(person, previous) {
      if (person.nick === previous.nick) return;
      client.send(Type.left, encodeOccupant(previous));
      client.send(Type.joined, encodeOccupant(person));
    },
    said(event, own) {
      if (own && messageExtras.read(event.message.native).noEcho) return;
      for (const line of client.oscar.encodeSaid(event)) client.send(Type.said, line);
    },
    topic: ({ by, text }) => showInRoom(client, `${by} set the topic: ${text}`),
    left: (event) => inRoom.seat && closeRoomConnection(client, inRoom, removalReason(inRoom.seat.room, event)),
  });
}

async function joinOrCreate({ session, room: { name } }: InRoom, listener: RoomView): Promise<void> {
  try {
    await session.join({ name }, listener);
  } catch (error) {
    if (!isRefusal(error, 'not-found')) throw error;
    await session.createRoom(name, { config: { anyoneInvites: true } }).catch(ignoring('conflict'));
    await session.join({ name }, listener);
  }
}

export async function enterRoom(client: Client, inRoom: InRoom): Promise<void> {
  if (inRoom.seat) return;
  await joinOrCreate(inRoom, viewFor(client, inRoom)).catch((error) => {
    if (!isRefusal(error)) throw error;
    closeRoomConnection(
      client,
      inRoom,
      new Refusal(error.code, `You cannot enter ${inRoom.room.name}: ${error.message}`),
    );
  });
}

function say(client: Client, request: Snac, { seat }: InRoom): void {
  const speech = parseSpeech(request.body);
  if (!seat) throw new Refusal('not-in-room', 'You have not entered the room yet');
  if (speech.whisper) throw new Refusal('unsupported', 'There is no whispering here; send an instant message');
  const html = decodeText(speech.text, client.oscar.encoding);
  const text = htmlToText(html);
  if (text === '') throw new Refusal('invalid', 'A message cannot be empty');
  client.connection.track(seat.say(text, messageExtras.write({ html, noEcho: !speech.echo || undefined })), request);
}

export const roomHandlers: Handlers = {
  [Type.say]: { stage: 'room', handle: say },
};
