// A packet is a line: an operation code, then fields with one space between them. The numbers are Appendix A's.

import { type Decoder, encodeLines, firstWord, lineDecoder, oneLine, type TextEncoding } from '@partyline/edge-kit';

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

/** Every request is answered under the next number. */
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
  /** Zero when the line does not begin with a code. */
  op: number;
  fields: string[];
  line: string;
}

export type Line = (string | number)[];

/** How many fields come before the text, which may hold spaces. */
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
