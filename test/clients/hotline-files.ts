// The client's side of Hotline's transfer connection.

import { type Deployment, hex, uniqueName, Wire } from '@partyline/testkit';
import { credentials, type Fields, HotlineClient, long, macRoman, pathOf, short, toMacRoman } from './hotline.ts';

export interface MacFile {
  data: Buffer;
  resource?: Buffer;
  comment?: string;
  /** The file's type code, followed by its creator code. */
  codes?: string;
}

/** The date 2001-01-01, in seconds from 1904. */
const DATE = hex('0770 0000 b6757900');

export const fork = (code: string, bytes: Buffer): Buffer =>
  Buffer.concat([Buffer.from(code), Buffer.alloc(8), long(bytes.length), bytes]);

export function infoFork(name: string, { comment = '', codes = 'BINAhDmp' }: Omit<MacFile, 'data'> = {}): Buffer {
  const texts = [name, comment].map(toMacRoman).flatMap((text) => [short(text.length), text]);
  return Buffer.concat([Buffer.from(`AMAC${codes}`), Buffer.alloc(40), DATE, DATE, short(0), ...texts]);
}

export const withHeader = (forks: Buffer[], count = forks.length): Buffer =>
  Buffer.concat([Buffer.from('FILP'), short(1), Buffer.alloc(16), short(count), ...forks]);

export function flatten(name: string, file: MacFile): Buffer {
  const resource = file.resource ? [fork('MACR', file.resource)] : [];
  return withHeader([fork('INFO', infoFork(name, file)), fork('DATA', file.data), ...resource]);
}

export function unflatten(bytes: Buffer): MacFile {
  const forks = new Map<string, Buffer>();
  for (let at = 24; forks.size < bytes.readUInt16BE(22); at += 16 + bytes.readUInt32BE(at + 12)) {
    forks.set(bytes.toString('latin1', at, at + 4), bytes.subarray(at + 16, at + 16 + bytes.readUInt32BE(at + 12)));
  }
  const [info, data] = [forks.get('INFO'), forks.get('DATA')];
  if (!info || !data) throw new Error(`The file has only the forks ${[...forks.keys()]}`);
  const comment = macRoman.decode(info.subarray(74 + info.readUInt16BE(70)));
  return { data, resource: forks.get('MACR'), comment, codes: info.toString('latin1', 4, 12) };
}

export function resumeData(data: number, resource = 0): Buffer {
  const record = (code: string, size: number): Buffer[] => [Buffer.from(code), long(size), Buffer.alloc(8)];
  const header = [Buffer.from('RFLT'), short(1), Buffer.alloc(34), short(2)];
  return Buffer.concat([...header, ...record('DATA', data), ...record('MACR', resource)]);
}

/** Returns the fields that name a file, given a path with `:` between its names. */
export function fileAt(path: string): Fields {
  const names = path.split(':');
  return { 201: names.pop() ?? '', 202: pathOf(...names) };
}

export const opening = (reference = 0, size = 0): Buffer =>
  Buffer.concat([Buffer.from('HTXF'), long(reference), long(size), long(0)]);

export async function openTransfer(port: number, reference: number | undefined, size = 0): Promise<Wire> {
  const wire = await Wire.connect(port);
  wire.write(opening(reference, size));
  return wire;
}

/** Uploads a file, and resolves when the server has closed the transfer connection. */
export async function upload(client: HotlineClient, port: number, path: string, file: MacFile | Buffer): Promise<void> {
  const bytes = Buffer.isBuffer(file) ? file : flatten(path.split(':').at(-1) ?? '', file);
  const reply = await client.demand(203, { ...fileAt(path), 108: bytes.length });
  const wire = await openTransfer(port, reply.number(107), bytes.length);
  wire.write(bytes);
  await wire.rest();
}

export async function download(client: HotlineClient, port: number, path: string, more: Fields = {}): Promise<Buffer> {
  const reply = await client.demand(202, { ...fileAt(path), ...more });
  const bytes = await (await openTransfer(port, reply.number(107))).rest();
  if (bytes.length !== reply.number(108)) throw new Error(`${reply.number(108)} bytes announced, ${bytes.length} sent`);
  return bytes;
}

export async function listFiles(client: HotlineClient, ...folder: string[]): Promise<[string, string, number][]> {
  const { fields } = await client.demand(200, { 202: pathOf(...folder) });
  return fields.map(([, entry]) => [
    macRoman.decode(entry.subarray(20)),
    entry.toString('latin1', 0, 4),
    entry.readUInt32BE(8),
  ]);
}

/** Puts a file into the root of the library, as a new operator. Resolves once it is listed there. */
export async function uploadThroughHotline(deployment: Deployment, name: string, data: Buffer): Promise<void> {
  const account = uniqueName('uploader');
  await deployment.createAccount(account, { role: 'operator' });
  const client = await (await HotlineClient.greet(deployment.port('hotline'))).logIn(credentials(account));
  try {
    await upload(client, deployment.port('hotline-transfers'), name, { data });
    await client.demand(206, fileAt(name));
  } finally {
    client.close();
  }
}
