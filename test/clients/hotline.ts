import { eventually, hex, PASSWORD, Wire } from '@partyline/testkit';
import type { Heard, TestClient, TestProtocol } from './client.ts';

type Value = Buffer | string | number;
/** A transaction's fields by number. An array sends the field once for each of its values. */
export type Fields = Record<number, Value | Value[]>;

export interface Packet {
  type: number;
  id: number;
  error: number;
  fields: [number, Buffer][];
  /** Returns the first field with this number, read as Mac Roman. */
  text(field: number): string | undefined;
  number(field: number): number | undefined;
  bytes(field: number): Buffer | undefined;
}

export const macRoman = new TextDecoder('macintosh');
const CHARACTERS = macRoman.decode(Uint8Array.from({ length: 256 }, (_, byte) => byte));

export const toMacRoman = (text: string): Buffer =>
  Buffer.from([...text].map((character) => CHARACTERS.indexOf(character)));
export const short = (value: number): Buffer => Buffer.of(value >> 8, value);
export const long = (value: number): Buffer => Buffer.concat([short(value >>> 16), short(value)]);

export const inverted = (text: string): Buffer => Buffer.from(toMacRoman(text).map((byte) => 255 - byte));

export const credentials = (name: string, password = PASSWORD): Fields => ({
  105: inverted(name),
  106: inverted(password),
});

/** Encodes a file path or a news path. */
export function pathOf(...names: string[]): Buffer {
  const items = names.map(toMacRoman).flatMap((name) => [Buffer.of(0, 0, name.length), name]);
  return Buffer.concat([short(names.length), ...items]);
}

function bytesOf(value: Value): Buffer {
  if (typeof value === 'number') return value > 0xffff ? long(value) : short(value);
  return typeof value === 'string' ? toMacRoman(value) : value;
}

export function packFields(fields: Fields): Buffer {
  const objects = Object.entries(fields).flatMap(([field, values]) =>
    (Array.isArray(values) ? values : [values])
      .map(bytesOf)
      .map((bytes) => Buffer.concat([short(Number(field)), short(bytes.length), bytes])),
  );
  return Buffer.concat([short(objects.length), ...objects]);
}

export function pack(type: number, id: number, fields: Fields): Buffer {
  const body = packFields(fields);
  return Buffer.concat([long(type), long(id), long(0), long(body.length), long(body.length), body]);
}

/** Decodes a transaction. Its type includes the reply flag, so a reply's type is 0x10000. */
export function unpack(frame: Buffer): Packet {
  const fields: [number, Buffer][] = [];
  for (let at = 22; fields.length < frame.readUInt16BE(20); at += 4 + frame.readUInt16BE(at + 2)) {
    fields.push([frame.readUInt16BE(at), frame.subarray(at + 4, at + 4 + frame.readUInt16BE(at + 2))]);
  }
  const find = (field: number): Buffer | undefined => fields.find(([id]) => id === field)?.[1];
  return {
    type: frame.readUInt32BE(0),
    id: frame.readUInt32BE(4),
    error: frame.readUInt32BE(8),
    fields,
    bytes: find,
    text: (field) => find(field) && macRoman.decode(find(field)),
    number: (field) => find(field)?.reduce((value, byte) => value * 256 + byte, 0),
  };
}

export class HotlineClient implements TestClient {
  readonly heard: Heard[] = [];
  readonly packets: Packet[] = [];
  /** The names on the user list by user id, kept up to date as a real client would. */
  readonly users = new Map<number, string>();
  #lastId = 100;

  constructor(
    readonly wire: Wire,
    readonly name: string,
  ) {
    wire.onFrames(
      (unread) => (unread.length < 20 ? undefined : 20 + unread.readUInt32BE(16)),
      (frame) => this.#receive(unpack(frame)),
    );
  }

  /** Connects and completes the handshake, without logging in. */
  static async greet(port: number, name = '', { tls = false } = {}): Promise<HotlineClient> {
    const wire = await Wire.connect(port);
    if (tls) await wire.startTls();
    wire.write(hex('54525450 484f544c 0001 0002'));
    const answer = await wire.bytes(8);
    if (!answer.equals(hex('54525450 00000000'))) throw new Error(`The handshake gave ${answer.toString('hex')}`);
    return new HotlineClient(wire, name);
  }

  /** Logs in with the newer order of steps. Without a `login` field, it logs in as a guest. */
  async logIn(login: Fields = {}): Promise<this> {
    await this.demand(107, { ...login, 160: 190 });
    await this.next(109);
    await this.demand(121, { 102: this.name, 104: 410, 113: 0 });
    await this.demand(300);
    return this;
  }

  send(type: number, fields: Fields = {}): number {
    this.wire.write(pack(type, ++this.#lastId, fields));
    return this.#lastId;
  }

  replyTo(id: number): Promise<Packet> {
    return this.next(0x10000, (packet) => packet.id === id);
  }

  ask(type: number, fields?: Fields): Promise<Packet> {
    return this.replyTo(this.send(type, fields));
  }

  async demand(type: number, fields?: Fields): Promise<Packet> {
    const reply = await this.ask(type, fields);
    if (reply.error !== 0) throw new Error(reply.text(100));
    return reply;
  }

  /** Waits for the first packet that matches, and takes it out of `packets`. */
  next(type: number, matches: (packet: Packet) => boolean = () => true): Promise<Packet> {
    return eventually(() => {
      const packet = this.packets.find((candidate) => candidate.type === type && matches(candidate));
      if (!packet) throw new Error(`No such transaction ${type} among ${this.packets.map((other) => other.type)}`);
      this.packets.splice(this.packets.indexOf(packet), 1);
      return packet;
    });
  }

  idOf(name: string): Promise<number> {
    return eventually(() => {
      const [id] = [...this.users].find(([, listed]) => listed === name) ?? [];
      if (id === undefined) throw new Error(`${name} is not among ${this.people()}`);
      return id;
    });
  }

  say(text: string): void {
    this.send(105, { 101: text });
  }

  async tell(name: string, text: string): Promise<void> {
    // Someone who is not in the lobby can be written to only once they have written.
    await this.demand(108, { 103: await this.idOf(name), 113: 1, 101: text });
  }

  people(): string[] {
    return [...this.users.values()];
  }

  close(): void {
    this.wire.close();
  }

  #receive(packet: Packet): void {
    this.packets.push(packet);
    const id = packet.number(103) ?? 0;
    const text = packet.text(101) ?? '';
    for (const [field, entry] of packet.fields) {
      if (field === 300) this.users.set(entry.readUInt16BE(0), macRoman.decode(entry.subarray(8)));
    }
    if (packet.type === 301) this.users.set(id, packet.text(102) ?? '');
    if (packet.type === 302) this.users.delete(id);
    const from = this.users.get(id);
    if (packet.type === 104 && from) this.heard.push({ kind: 'direct', from, text });
    if (packet.type !== 106 || packet.number(114)) return;
    for (const [, speaker = '', line = ''] of text.matchAll(/\r *([^\r]+?): {2}([^\r]*)/g)) {
      this.heard.push({ kind: 'room', from: speaker, text: line });
    }
  }
}

export const hotline: TestProtocol = {
  name: 'hotline',
  echoes: true,
  connect: async (deployment, name, replica) =>
    (await HotlineClient.greet(deployment.port('hotline', replica), name)).logIn(),
};
