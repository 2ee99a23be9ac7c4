// An OSCAR client at the level of SNACs. Types are written as family and subtype in one number, such as 0x04_0006.

import { createHash, randomBytes } from 'node:crypto';
import { type Deployment, eventually, hex, PASSWORD, Wire } from '@partyline/testkit';

export const SEND_FILE = hex('0946 1343 4C7F 11D1 8222 4445 5354 0000');
export const CHAT = hex('748F 2420 6287 11D1 8222 4445 5354 0000');

type Part = Buffer | string;
export type Tlvs = Record<number, Buffer>;

export const bytes = (...parts: Part[]): Buffer => Buffer.concat(parts.map((part) => Buffer.from(part)));
export const short = (value: number): Buffer => Buffer.of(value >> 8, value);
export const long = (value: number): Buffer => bytes(short(value >>> 16), short(value));
export const named = (name: string): Buffer => bytes(Buffer.of(Buffer.byteLength(name)), name);
export const sized = (...parts: Part[]): Buffer => bytes(short(bytes(...parts).length), ...parts);
export const tlv = (type: number, ...value: Part[]): Buffer => bytes(short(type), sized(...value));

function takeTlvs(source: Buffer, count = Number.POSITIVE_INFINITY): [Tlvs, Buffer] {
  const tlvs: Tlvs = {};
  let rest = source;
  for (let taken = 0; taken < count && rest.length > 0; taken++) {
    const end = 4 + rest.readUInt16BE(2);
    tlvs[rest.readUInt16BE()] = rest.subarray(4, end);
    rest = rest.subarray(end);
  }
  return [tlvs, rest];
}

export const tlvsIn = (source: Buffer = bytes()): Tlvs => takeTlvs(source)[0];

export interface Person {
  name: string;
  info: Tlvs;
  rest: Buffer;
}

export function personIn(source: Buffer): Person {
  const end = 1 + source.readUInt8();
  const [info, rest] = takeTlvs(source.subarray(end + 4), source.readUInt16BE(end + 2));
  return { name: source.toString('latin1', 1, end), info, rest };
}

export interface Icbm {
  channel: number;
  from: string;
  tlvs: Tlvs;
  /** The character set of the text. This and `html` are set only on channel 1. */
  charset?: number;
  html?: string;
}

export function decode(text: Buffer, unicode: boolean): string {
  return unicode ? Buffer.from(text).swap16().toString('utf16le') : text.toString('latin1');
}

export const ucs2 = (text: string): Buffer => Buffer.from(text, 'utf16le').swap16();

function icbmIn(body: Buffer): Icbm {
  const { name: from, rest } = personIn(body.subarray(10));
  const message = { channel: body.readUInt16BE(8), from, tlvs: tlvsIn(rest) };
  const fragment = message.channel === 1 ? tlvsIn(message.tlvs[2])[0x0101] : undefined;
  if (!fragment) return message;
  const charset = fragment.readUInt16BE();
  return { ...message, charset, html: decode(fragment.subarray(4), charset === 2) };
}

export function speechIn(body: Buffer): { from: string; html: string } {
  const { 3: speaker = bytes(), 5: content } = tlvsIn(body.subarray(10));
  const { 1: text = bytes(), 2: charset } = tlvsIn(content);
  return { from: personIn(speaker).name, html: decode(text, charset?.toString() === 'unicode-2-0') };
}

export function digestOf(key: Buffer, password: string, { early = false } = {}): Buffer {
  const secret = early ? password : createHash('md5').update(password).digest();
  return createHash('md5').update(key).update(secret).update('AOL Instant Messenger (SM)').digest();
}

export interface Snac {
  type: number;
  flags: number;
  id: number;
  body: Buffer;
}

export class Flap {
  /** Every frame from the server, whole. */
  readonly frames: Buffer[] = [];
  readonly snacs: Snac[] = [];
  goodbye: Tlvs | undefined;
  readonly #taken = new Set<Snac>();
  #sequence = 0;
  #requestId = 0x1000;

  private constructor(readonly wire: Wire) {
    const sizeOf = (unread: Buffer): number | undefined => (unread.length < 6 ? undefined : 6 + unread.readUInt16BE(4));
    wire.onFrames(sizeOf, (frame) => {
      this.frames.push(frame);
      if (frame[1] === 4) this.goodbye = tlvsIn(frame.subarray(6));
      if (frame[1] !== 2) return;
      const [type, flags, id] = [frame.readUInt32BE(6), frame.readUInt16BE(10), frame.readUInt32BE(12)];
      this.snacs.push({ type, flags, id, body: frame.subarray(16) });
    });
  }

  static async connect(port: number): Promise<Flap> {
    return new Flap(await Wire.connect(port));
  }

  /** Follows a referral: connects, presents its cookie, and sets the connection up as far as the rate limits. */
  static async follow(port: number, referral: Tlvs): Promise<Flap> {
    const flap = await Flap.connect(port);
    flap.hello(tlv(6, referral[6] ?? ''));
    await flap.next(0x01_0003);
    await flap.ask(0x01_0017, hex('0001 0003'));
    await flap.ask(0x01_0006);
    return flap;
  }

  hello(...tlvs: Buffer[]): void {
    this.#write(1, bytes(long(1), ...tlvs));
  }

  send(type: number, ...body: Part[]): number {
    this.#write(2, bytes(long(type), short(0), long(++this.#requestId), ...body));
    return this.#requestId;
  }

  /** Sends a SNAC, and resolves with its answer or its error. */
  ask(type: number, ...body: Part[]): Promise<Snac> {
    const id = this.send(type, ...body);
    return this.#take(`an answer to ${type.toString(16)}`, (snac) => snac.id === id);
  }

  /** Takes the first unread SNAC of this type that matches. */
  async next(type: number, matches: (body: Buffer) => boolean = () => true): Promise<Buffer> {
    return (await this.#take(type.toString(16), (snac) => snac.type === type && matches(snac.body))).body;
  }

  all(type: number): Buffer[] {
    return this.snacs.filter((snac) => snac.type === type).map(({ body }) => body);
  }

  closed(): Promise<Tlvs> {
    return eventually(() => this.goodbye ?? Promise.reject(new Error('The server has not said goodbye')));
  }

  close(): void {
    this.wire.close();
  }

  #take(what: string, matches: (snac: Snac) => boolean): Promise<Snac> {
    return eventually(() => {
      const found = this.snacs.find((snac) => !this.#taken.has(snac) && matches(snac));
      if (!found) throw new Error(`Missing ${what}; got ${this.snacs.map(({ type }) => type.toString(16))}`);
      this.#taken.add(found);
      return found;
    });
  }

  #write(channel: number, payload: Buffer): void {
    this.wire.write(bytes(Buffer.of(0x2a, channel), short(++this.#sequence), sized(payload)));
  }
}

/** Logs in, and resolves with the fields of the server's answer. */
export async function logIn(flap: Flap, name: string, { password = PASSWORD, early = false } = {}): Promise<Tlvs> {
  flap.hello();
  const key = (await flap.ask(0x17_0006, tlv(1, name), early ? '' : tlv(0x4b))).body.subarray(2);
  const proof = bytes(tlv(0x25, digestOf(key, password, { early })), early ? '' : tlv(0x4c));
  const { body } = await flap.ask(0x17_0002, tlv(1, name), proof);
  flap.close();
  return tlvsIn(body);
}

export function item(name: string, groupId: number, itemId: number, itemClass: number, ...tlvs: Buffer[]): Buffer {
  return bytes(sized(name), short(groupId), short(itemId), short(itemClass), sized(...tlvs));
}

/** One AIM user. In a cluster, each connection goes to a different process from the one that referred it. */
export class AimUser {
  /** The user's connections, with the main one first. */
  readonly connections: Flap[];
  #lastItemId = 100;

  private constructor(
    private readonly deployment: Deployment,
    private readonly replica: number,
    readonly name: string,
    readonly flap: Flap,
  ) {
    this.connections = [flap];
  }

  static async signUp(deployment: Deployment, name: string, replica = 0): Promise<AimUser> {
    await deployment.createAccount(name);
    return AimUser.signOn(deployment, name, replica);
  }

  static async signOn(deployment: Deployment, name: string, replica = 0): Promise<AimUser> {
    const login = await Flap.connect(deployment.port('oscar', replica + 1));
    const flap = await Flap.follow(deployment.port('oscar', replica), await logIn(login, name));
    const user = new AimUser(deployment, replica, name, flap);
    user.connections.push(login);
    flap.send(0x02_0004, tlv(5, SEND_FILE, CHAT));
    flap.send(0x01_0002);
    await user.caughtUp();
    return user;
  }

  get port(): number {
    return this.deployment.port('oscar', this.replica);
  }

  get messages(): Icbm[] {
    return this.flap.all(0x04_0007).map(icbmIn);
  }

  async caughtUp(): Promise<void> {
    await this.flap.ask(0x01_000e);
  }

  icbm(to: string, channel: number, tlvs: Buffer, cookie: Buffer = randomBytes(8)): Promise<Snac> {
    return this.flap.ask(0x04_0006, cookie, short(channel), named(to), tlv(3), tlvs);
  }

  tell(to: string, html: string, ...tlvs: Buffer[]): Promise<Snac> {
    return this.icbm(to, 1, bytes(tlv(2, tlv(0x0501, hex('01')), tlv(0x0101, hex('0002 0000'), ucs2(html))), ...tlvs));
  }

  async nextMessage(channel = 1): Promise<Icbm> {
    return icbmIn(await this.flap.next(0x04_0007, (body) => body.readUInt16BE(8) === channel));
  }

  async addBuddy(name: string): Promise<void> {
    await this.flap.ask(0x13_0008, item(name, 1, ++this.#lastItemId, 0));
  }

  /** Asks to enter a room, and resolves with the room's connection without waiting to be let in. */
  async enter(room: string): Promise<Flap> {
    const navigation = await this.#service(short(0x0d));
    await navigation.ask(0x0d_0002);
    const { body } = await navigation.ask(0x0d_0008, short(4), named('create'), hex('ffff 01 0001'), tlv(0xd3, room));
    navigation.close();
    const block = tlvsIn(body)[4] ?? bytes();
    const chat = await this.#service(short(0x0e), tlv(1, block.subarray(0, 5 + block.readUInt8(2))));
    chat.send(0x01_0002);
    return chat;
  }

  close(): void {
    for (const connection of this.connections) connection.close();
  }

  async #service(...request: Buffer[]): Promise<Flap> {
    const { body } = await this.flap.ask(0x01_0004, ...request);
    const flap = await Flap.follow(this.deployment.port('oscar', this.replica + 1), tlvsIn(body));
    this.connections.push(flap);
    return flap;
  }
}

export function sayIn(chat: Flap, html: string, { echo = true } = {}): void {
  const content = tlv(5, tlv(1, ucs2(html)), tlv(2, 'unicode-2-0'), tlv(3, 'en'));
  chat.send(0x0e_0005, randomBytes(8), short(3), tlv(1), echo ? tlv(6) : '', content);
}

export function occupantsOf(chat: Flap): string[] {
  const names = new Set<string>();
  for (const { type, body } of chat.snacs.filter(({ type }) => type === 0x0e_0003 || type === 0x0e_0004)) {
    for (let rest = body; rest.length > 0; rest = personIn(rest).rest) {
      names[type === 0x0e_0003 ? 'add' : 'delete'](personIn(rest).name);
    }
  }
  return [...names];
}
