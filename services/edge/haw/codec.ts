// A packet is a line: an operation code, then fields with one space between them. The operation and status codes are
// those of the specification's Appendix A.

import {
  type Decoder,
  encodeLines,
  firstWord,
  lineDecoder,
  oneLine,
  prefixedLines,
  type TextEncoding,
  wireNames,
} from '@partyline/edge-kit';
import { nameKey, type Occupant, tagSuffix } from '@partyline/model';

export const DEFAULT_ROOM = 'DefaultChatroom';

export const Op = {
  unknownPacket: 103,
  invalidPacket: 104,
  login: 110,
  logout: 112,
  listRooms: 114,
  roomsBegin: 115,
  room: 116,
  roomsEnd: 117,
  join: 118,
  leave: 120,
  create: 122,
  delete: 124,
  rename: 126,
  setPassword: 128,
  setLimit: 130,
  renamed: 132,
  membersBegin: 134,
  member: 135,
  membersEnd: 136,
  send: 137,
  message: 139,
} as const;

/** Returns the operation code of a request's answer, which is always the next number. */
export const answerTo = (op: number): number => op + 1;

export const Status = {
  ok: 400,
  badUserName: 401,
  badRoomName: 403,
  badPassword: 404,
  badLimit: 405,
  loggedInAlready: 407,
  userNameTaken: 408,
  notLoggedIn: 410,
  noSuchRoom: 411,
  roomFull: 412,
  wrongPassword: 413,
  notMember: 414,
  roomNameTaken: 415,
  denied: 416,
} as const;

export interface Packet {
  /** The operation code, or zero if the line does not begin with one. */
  op: number;
  fields: string[];
  line: string;
}

/** An outgoing packet: its operation code, then its fields. */
export type Line = (string | number)[];

/** For the packets that end in a text, which may hold spaces, this gives the number of fields before it. */
const FIELDS_BEFORE_TEXT = new Map<number, number>([
  [Op.send, 1],
  [Op.message, 3],
]);

function parse(line: string): Packet {
  const [code, rest] = firstWord(line);
  const op = /^\d{3}$/.test(code) ? Number(code) : 0;
  const fields = rest.split(' ');
  const textAt = FIELDS_BEFORE_TEXT.get(op);
  if (textAt !== undefined) fields.push(fields.splice(textAt).join(' '));
  // COMPAT: the original client ends a packet with a space when there is no password.
  if (fields.at(-1) === '') fields.pop();
  return { op, fields, line };
}

export class Codec {
  constructor(private readonly encoding: TextEncoding) {}

  decoder(): Decoder<Packet> {
    return lineDecoder(this.encoding, parse);
  }

  encode(lines: Line[]): Buffer {
    return encodeLines(
      this.encoding,
      lines.map((fields) => oneLine(fields.join(' '))),
    );
  }
}

const FORBIDDEN = /[^\w-]/;

const spell = wireNames({ forbidden: FORBIDDEN });

/** Returns whether a word obeys Appendix A.3, whose one rule covers user names, room names and passwords. */
export const isLegal = (word: string): boolean => word !== '' && !FORBIDDEN.test(word);

export const isDefaultRoom = (name: string): boolean => nameKey(name) === nameKey(DEFAULT_ROOM);

/**
 * Returns a room's name for the wire. The edge's `home` room is called `DefaultChatroom`, so a room that really has
 * that name gets a stand-in.
 */
export function spellRoom(name: string, home: string): string {
  if (nameKey(name) === nameKey(home)) return DEFAULT_ROOM;
  return isDefaultRoom(name) ? DEFAULT_ROOM + tagSuffix(name) : spell(name);
}

/** Returns one packet for each line of a message. `room` must already be spelled for the wire. */
export function messageLines(room: string, at: number, from: string, text: string): Line[] {
  return prefixedLines('', text).map((line) => [Op.message, room, at, spell(from), line]);
}

/** Returns the packets of a member list. `room` must already be spelled for the wire. */
export function memberLines(room: string, occupants: ReadonlyMap<string, Occupant>): Line[] {
  const members = [...occupants.values()].map(({ user }) => [Op.member, room, spell(user.name)]);
  return [[Op.membersBegin, room, members.length], ...members, [Op.membersEnd, room]];
}
