// Receives a file or a folder on a transfer connection.

import { ByteReader, malformed, sized16, u16 } from '@partyline/edge-kit';
import type { Upload } from '@partyline/file-kit';
import { accounts, type FileDetails, type FilePath, isRefusal } from '@partyline/model';
import {
  encodeResumeData,
  FILE_HEADER_BYTES,
  FORK_CODES,
  FORK_HEADER_BYTES,
  forkNamed,
  INFO_FORK,
  parseFileHeader,
  parseForkHeader,
  parseInfoFork,
} from '../codec/flattened.ts';
import { parsePath } from '../codec/layouts.ts';
import { Action, type Transfer } from './orders.ts';

/** The size limit for the information fork, and for any unknown fork, which is skipped. */
const MAX_SMALL_FORK_BYTES = 128 * 1024;
const MAX_FORKS = 8;

/** Reads a flattened file into `upload`. `size` is what the client announced for the whole flattened file. */
export async function receiveFile({ socket, codec }: Transfer, upload: Upload, size: number): Promise<void> {
  const end = socket.position + size;
  const announcedForks = parseFileHeader(await socket.bytes(FILE_HEADER_BYTES));
  const seen = new Set<string>();
  let details: FileDetails = {};

  // COMPAT: clients disagree on whether an empty resource fork is counted, sized or sent. Neither the count nor
  // the size may leave us waiting for one that will not come.
  const hasAnotherFork = async (): Promise<boolean> =>
    seen.size < announcedForks
      ? socket.position !== end
      : end - socket.position > FORK_HEADER_BYTES && !(await socket.atEnd());

  while (await hasAnotherFork()) {
    const { code, size: length } = parseForkHeader(await socket.bytes(FORK_HEADER_BYTES));
    if (seen.has(code) || seen.add(code).size > MAX_FORKS) throw malformed('The file has too many forks');
    const fork = forkNamed(code);
    if (fork) await upload.write(fork, socket.chunks(length), length);
    else if (length > MAX_SMALL_FORK_BYTES) throw malformed('The file has an oversized fork');
    else if (code === INFO_FORK) details = parseInfoFork(await socket.bytes(length), codec.encoding);
    else await socket.skip(length);
  }
  if (!seen.has(FORK_CODES.data)) throw malformed('The file has no data fork');
  await upload.finish(details);
}

/** Receives what is missing of one file of a folder. Returns false if the file was there already. */
async function receiveItem(transfer: Transfer, path: FilePath): Promise<boolean> {
  const { socket, library, actor } = transfer;
  let upload: Upload;
  try {
    upload = await library.beginUpload({ actor, target: { path }, resume: true });
  } catch (error) {
    if (!isRefusal(error, 'conflict', 'invalid')) throw error;
    if (error.code === 'invalid') transfer.warn(`${path.at(-1)} was left out. ${error.message}`);
    return error.code === 'invalid';
  }
  const received = { data: upload.received('data'), resource: upload.received('resource') };
  const resumeData = encodeResumeData(received);
  const resumes = received.data + received.resource > 0;
  await socket.write(resumes ? Buffer.concat([u16(Action.resume), sized16(resumeData)]) : u16(Action.send));
  await receiveFile(transfer, upload, (await socket.bytes(4)).readUInt32BE());
  return true;
}

export async function receiveFolder(transfer: Transfer, folder: FilePath, count: number): Promise<void> {
  const { socket, codec, library, edge, actor } = transfer;
  let alreadyThere = 0;
  await socket.write(u16(Action.next));
  for (let left = count; left > 0 && !(await socket.atEnd()); left--) {
    const item = new ByteReader(await socket.bytes(await socket.u16()));
    // A folder upload can go on without end, so each item checks that the user has not been banned.
    await edge.bus.request(accounts.admit, { userId: actor.user.id, address: actor.address });
    const isFolder = item.u16() === 1;
    const path = [...folder, ...parsePath(item.rest()).map((name) => codec.fileNames.decode(name))];
    if (isFolder) await library.makeFolder(actor, path, { uploading: true });
    else if (!(await receiveItem(transfer, path))) alreadyThere++;
    await socket.write(u16(Action.next));
  }
  if (alreadyThere > 0) transfer.warn(`Files that were there already have been left as they are: ${alreadyThere}`);
}
