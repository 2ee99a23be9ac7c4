// The connection to one chat room.

import { randomBytes } from 'node:crypto';
import { RoomView, removalReason, type Seat } from '@partyline/edge-kit';
import { ignoring, isRefusal, type Occupant, Refusal, type RoomEventOf, SERVER_NAME } from '@partyline/model';
import { type Client, type Handlers, signalNatively, type Visiting } from '../client.ts';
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

/** A room's window closes with its connection, so the reason goes to the main one. */
function turnAway(client: Client, { session, mainSessionId }: Visiting, reason: Refusal): void {
  signalNatively(session, session.user.id, { kind: 'notice', text: reason.message }, mainSessionId);
  client.connection.close(reason);
}

/** COMPAT: AIM for the Mac needs this order. */
function showRoom(client: Client, { room }: Visiting, seat: Seat, self: Occupant): void {
  const { name, createdAt, topic } = seat.room;
  const occupants = [...seat.occupants.values()].map(encodeOccupant);
  for (const frame of inFrames(occupants)) client.send(Type.joined, Buffer.concat(frame));
  client.send(Type.roomInfo, encodeRoom({ ...room, name }, createdAt));
  client.send(Type.joined, encodeOccupant(self));
  if (topic?.text) showInRoom(client, `The topic is: ${topic.text}`);
}

function viewFor(client: Client, visit: Visiting): RoomView {
  return new RoomView({
    entered(seat, self) {
      visit.seat = seat;
      showRoom(client, visit, seat, self);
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
    left: (event) => visit.seat && turnAway(client, visit, removalReason(visit.seat.room, event)),
  });
}

async function joinOrCreate({ session, room: { name } }: Visiting, listener: RoomView): Promise<void> {
  try {
    await session.join({ name }, listener);
  } catch (error) {
    if (!isRefusal(error, 'not-found')) throw error;
    await session.createRoom(name, { config: { anyoneInvites: true } }).catch(ignoring('conflict'));
    await session.join({ name }, listener);
  }
}

async function enter(client: Client, _request: Snac, visit: Visiting): Promise<void> {
  if (visit.seat) return;
  await joinOrCreate(visit, viewFor(client, visit)).catch((error) => {
    if (!isRefusal(error)) throw error;
    turnAway(client, visit, new Refusal(error.code, `You cannot enter ${visit.room.name}: ${error.message}`));
  });
}

function say(client: Client, request: Snac, { seat }: Visiting): void {
  const speech = parseSpeech(request.body);
  if (!seat) throw new Refusal('not-in-room', 'You have not entered the room yet');
  if (speech.whisper) throw new Refusal('unsupported', 'There is no whispering here; send an instant message');
  const html = decodeText(speech.text, client.oscar.encoding);
  const text = htmlToText(html);
  if (text === '') throw new Refusal('invalid', 'A message cannot be empty');
  client.connection.track(seat.say(text, messageExtras.write({ html, noEcho: !speech.echo || undefined })), request);
}

export const roomHandlers: Handlers<Visiting> = {
  [Type.clientReady]: enter,
  [Type.say]: say,
};
