// The sending and the receiving side of OFT2, on a stream that is already connected.

import { type ByteStream, malformed } from '@partyline/edge-kit';
import { Refusal } from '@partyline/model';
import {
  encodeOftHeader,
  OFT_START_BYTES,
  OftChecksum,
  type OftHeader,
  OftType,
  oftHeaderSize,
  parseOftHeader,
} from '../codec/oft.ts';

/** The most files in one transfer. Each becomes a message to the recipient, so their number is bounded. */
const MAX_FILES = 500;

export interface OutgoingFile {
  name: string;
  size: number;
  /** Reads the bytes from `start` up to but not including `end`. */
  read(start: number, end: number): AsyncIterable<Buffer>;
}

export interface IncomingFile {
  /** The bytes that an earlier attempt has stored. */
  earlier: AsyncIterable<Buffer>;
  write(rest: AsyncIterable<Buffer>, length: number): Promise<unknown>;
  keep(): Promise<void>;
  discard(): Promise<void>;
}

async function readHeader(peerStream: ByteStream, ...expected: number[]): Promise<OftHeader> {
  const start = await peerStream.bytes(OFT_START_BYTES);
  const header = parseOftHeader(Buffer.concat([start, await peerStream.bytes(oftHeaderSize(start) - start.length)]));
  if (!expected.includes(header.type)) throw malformed('The client sent an OFT header out of turn');
  return header;
}

async function checksumOf(chunks: AsyncIterable<Buffer>): Promise<OftChecksum> {
  const checksum = new OftChecksum();
  for await (const chunk of chunks) checksum.update(chunk);
  return checksum;
}

const progress = ({ length, value }: OftChecksum): Pick<OftHeader, 'received' | 'receivedChecksum'> => ({
  received: length,
  receivedChecksum: value,
});

export async function sendFile(
  peerStream: ByteStream,
  cookie: Buffer,
  { name, size, read }: OutgoingFile,
): Promise<void> {
  const checksum = (await checksumOf(read(0, size))).value;
  const prompt = { cookie, name, size, totalSize: size, checksum, modifiedSeconds: Math.floor(Date.now() / 1000) };
  await peerStream.write(encodeOftHeader({ ...prompt, type: OftType.prompt }));
  const answer = await readHeader(peerStream, OftType.acknowledge, OftType.resumeRequest, OftType.done);
  if (answer.type === OftType.done) return;

  let agreed = new OftChecksum();
  if (answer.type === OftType.resumeRequest) {
    const start = await checksumOf(read(0, Math.min(answer.received, size)));
    if (start.length === answer.received && start.matches(answer.receivedChecksum)) agreed = start;
    await peerStream.write(encodeOftHeader({ ...prompt, type: OftType.resumeOffer, ...progress(agreed) }));
    await readHeader(peerStream, OftType.resumeAcknowledge);
  }
  for await (const chunk of read(agreed.length, size)) await peerStream.write(chunk);
  await readHeader(peerStream, OftType.done);
}

export async function receiveFiles(
  peerStream: ByteStream,
  cookie: Buffer,
  open: (prompt: OftHeader) => Promise<IncomingFile>,
): Promise<void> {
  for (let count = 1, more = true; more; count++) {
    if (count > MAX_FILES) throw new Refusal('too-large', `A transfer can have at most ${MAX_FILES} files`);
    // COMPAT: the cookie in Pidgin's prompt is all zeros, so the transfer's own cookie replaces it.
    const prompt = { ...(await readHeader(peerStream, OftType.prompt)), cookie };
    if (prompt.encryption || prompt.compression)
      throw new Refusal('unsupported', 'The file is encrypted or compressed');
    await receiveFile(peerStream, prompt, open);
    more = prompt.filesLeft > 1;
  }
}

async function receiveFile(
  peerStream: ByteStream,
  prompt: OftHeader,
  open: (prompt: OftHeader) => Promise<IncomingFile>,
): Promise<void> {
  let file = await open(prompt);
  let checksum = await checksumOf(file.earlier);
  const answer = (type: number, more?: Partial<OftHeader>): unknown =>
    peerStream.stream.write(encodeOftHeader({ ...prompt, type, ...progress(checksum), ...more }));

  if (checksum.length === 0) {
    answer(OftType.acknowledge);
  } else {
    answer(OftType.resumeRequest);
    const { received } = await readHeader(peerStream, OftType.resumeOffer);
    if (received !== checksum.length) {
      if (received > 0) throw malformed('The client wants to go on from another place');
      await file.discard();
      [file, checksum] = [await open(prompt), new OftChecksum()];
    }
    answer(OftType.resumeAcknowledge);
  }

  const length = prompt.size - checksum.length;
  async function* rest(): AsyncGenerator<Buffer> {
    for await (const chunk of peerStream.chunks(length)) {
      checksum.update(chunk);
      yield chunk;
    }
  }
  await file.write(rest(), length);
  if (!checksum.matches(prompt.checksum)) {
    await file.discard();
    throw new Refusal('invalid', 'The file arrived damaged');
  }
  await file.keep();
  answer(OftType.done, { filesLeft: Math.max(prompt.filesLeft - 1, 0), partsLeft: 0 });
}
