// A request is a version, an opcode, and that operation's fields. It has no overall length, so the decoder works that
// out from the opcode and the fields.

import { ByteReader, type Decoder, malformed, SizedDecoder, sized16, u8, u16, u32, utf8 } from '@partyline/edge-kit';

export const VERSION = 1;

export const Op = {
  push: 0,
  login: 1,
  createAccount: 2,
  deleteAccount: 3,
  listAccounts: 4,
  send: 5,
  read: 6,
  deleteMessages: 7,
  checkName: 8,
  quit: 9,
} as const;

export interface Paging {
  pageSize: number;
  /** The page's number, counted from 1. */
  page: number;
}

export type Request =
  | { kind: 'login' | 'createAccount'; name: string; digest: string }
  | { kind: 'deleteAccount' | 'quit' }
  | ({ kind: 'listAccounts'; pattern: string } & Paging)
  | { kind: 'send'; to: string; text: string }
  | ({ kind: 'read'; partner?: string } & Paging)
  | { kind: 'deleteMessages'; ids: number[] }
  | { kind: 'checkName'; name: string };

export class FieldReader extends ByteReader {
  string(): string {
    return utf8.decode(this.bytes(this.u16()));
  }

  list<Item>(length: number, read: () => Item): Item[] {
    return Array.from({ length }, read);
  }
}

function sizeOf(start: Buffer): number | undefined {
  const afterString = (at: number | undefined): number | undefined =>
    at === undefined || start.length < at + 2 ? undefined : at + 2 + start.readUInt16BE(at);
  if (start[0] !== VERSION) throw malformed(`The version must be ${VERSION}`);
  switch (start[1]) {
    case undefined:
      return undefined;
    case Op.login:
    case Op.createAccount:
    case Op.send:
      return afterString(afterString(2));
    case Op.deleteAccount:
    case Op.quit:
      return 2;
    case Op.listAccounts:
      return afterString(6);
    case Op.read:
      return start[6] === 1 ? afterString(7) : 7;
    case Op.deleteMessages:
      return 3 + 4 * (start[2] ?? 0);
    case Op.checkName:
      return afterString(2);
    default:
      throw malformed(`There is no operation ${start[1]}`);
  }
}

function parse(frame: Buffer): Request {
  const reader = new FieldReader(frame.subarray(2));
  const paging = (): Paging => ({ pageSize: reader.u16(), page: reader.u16() });
  switch (frame[1]) {
    case Op.login:
    case Op.createAccount:
      return {
        kind: frame[1] === Op.login ? 'login' : 'createAccount',
        name: reader.string(),
        digest: reader.string(),
      };
    case Op.listAccounts:
      return { kind: 'listAccounts', ...paging(), pattern: reader.string() };
    case Op.send:
      return { kind: 'send', to: reader.string(), text: reader.string() };
    case Op.read:
      return { kind: 'read', ...paging(), partner: reader.u8() === 1 ? reader.string() : undefined };
    case Op.deleteMessages:
      return { kind: 'deleteMessages', ids: reader.list(reader.u8(), () => reader.u32()) };
    case Op.checkName:
      return { kind: 'checkName', name: reader.string() };
    default:
      return { kind: frame[1] === Op.quit ? 'quit' : 'deleteAccount' };
  }
}

export function requestDecoder(): Decoder<Request> {
  return new SizedDecoder(sizeOf, parse);
}

export function encodeRequest(request: Request): Buffer {
  const fields = [u8(VERSION), u8(Op[request.kind])];
  if ('page' in request) fields.push(u16(request.pageSize), u16(request.page));
  if ('name' in request) fields.push(sized16(request.name));
  if ('digest' in request) fields.push(sized16(request.digest));
  if ('pattern' in request) fields.push(sized16(request.pattern));
  if ('to' in request) fields.push(sized16(request.to), sized16(request.text));
  if ('ids' in request) fields.push(u8(request.ids.length), ...request.ids.map(u32));
  if (request.kind === 'read') fields.push(...(request.partner ? [u8(1), sized16(request.partner)] : [u8(0)]));
  return Buffer.concat(fields);
}
