// Sends a file or a folder on a transfer connection.

import { u16, u32 } from '@partyline/edge-kit';
import type { Content, FilePath, OpenFile } from '@partyline/model';
import {
  encodeHead,
  FORK_CODES,
  flattenedSize,
  forkHeader,
  type Offsets,
  parseResumeData,
  START,
} from '../codec/flattened.ts';
import { encodePath } from '../codec/layouts.ts';
import { Action, type Download, type Transfer } from './orders.ts';

async function sendContent({ library, socket }: Transfer, content: Content, start: number): Promise<void> {
  for await (const bytes of library.read(content, start)) await socket.write(bytes);
}

async function sendFlattened(transfer: Transfer, { entry, data, resource }: OpenFile, from: Offsets): Promise<void> {
  const { socket, codec } = transfer;
  await socket.write(Buffer.concat([encodeHead(codec, entry), forkHeader(FORK_CODES.data, data.size - from.data)]));
  await sendContent(transfer, data, from.data);
  if (!resource) return;
  await socket.write(forkHeader(FORK_CODES.resource, resource.size - from.resource));
  await sendContent(transfer, resource, from.resource);
}

/** Announces each item of a folder, and sends the files that the client then asks for. */
async function sendFolder(transfer: Transfer, folder: FilePath, count: number): Promise<void> {
  const { socket, codec, library, actor } = transfer;
  let left = count;
  await socket.u16();
  for await (const entries of library.walk(actor, folder)) {
    for (const { id, kind, path } of entries) {
      // The folder may have grown since the count was announced.
      if (left-- === 0) return;
      const names = encodePath(path.slice(folder.length).map((name) => codec.fileNames.encode(name)));
      await socket.write(Buffer.concat([u16(names.length + 2), u16(Number(kind === 'folder')), names]));
      const action = await socket.u16();
      const from = action === Action.resume ? parseResumeData(await socket.bytes(await socket.u16())) : START;
      if (action === Action.next || kind === 'folder') continue;
      const file = await library.open(actor, { id });
      await socket.write(u32(flattenedSize(codec, file.entry, from)));
      await sendFlattened(transfer, file, from);
      if (left > 0) await socket.u16();
    }
  }
  if (left > 0) transfer.warn(`${left} items were removed from the folder while you downloaded it`);
}

export async function send(transfer: Transfer, download: Download): Promise<void> {
  if (download.kind === 'download-folder') return sendFolder(transfer, download.path, download.count);
  const { fileId, from, bare } = download;
  const file = await transfer.library.open(transfer.actor, { id: fileId });
  // This call checks the offsets again, because an alias may point to a shorter file by now.
  flattenedSize(transfer.codec, file.entry, from);
  return bare ? sendContent(transfer, file.data, from.data) : sendFlattened(transfer, file, from);
}
