// Requests for downloads and uploads. The reference number in the reply is a ticket, which the client presents on a
// transfer connection, and which any edge process can redeem.

import { u32 } from '@partyline/edge-kit';
import { files, Refusal, requireRight } from '@partyline/model';
import type { Handler } from '../client.ts';
import { encodeResumeData, flattenedSize, parseResumeData, START } from '../codec/flattened.ts';
import { bytesIn, integerIn } from '../codec/framing.ts';
import type { Fields } from '../codec/index.ts';
import { MAX_U32 } from '../codec/layouts.ts';
import { Field, Type } from '../codec/numbers.ts';
import type { Download } from '../transfers/orders.ts';
import { type FileRequest, fileRow, issueTicket } from './file-request.ts';

const QUEUED_TICKET_SECONDS = 12 * 3600;

/** Puts a download into the queue, and returns the reply's fields for its ticket and its position. */
async function enqueue({ client, state, downloads }: FileRequest, download: Download): Promise<Fields> {
  const slot = downloads.add(client, state.lobby.session.user.id);
  try {
    const seconds = slot.position > 0 ? QUEUED_TICKET_SECONDS : undefined;
    slot.reference = await issueTicket(client, state, { ...download, place: slot.place }, seconds);
  } catch (error) {
    downloads.drop((other) => other === slot);
    throw error;
  }
  return [
    [Field.reference, u32(slot.reference)],
    [Field.waiting, slot.position],
  ];
}

async function downloadFile(context: FileRequest): Promise<Fields> {
  const { library, actor, codec, request } = context;
  const { entry } = await library.open(actor, { path: await context.item() });
  const resumeData = bytesIn(request, Field.resumeData);
  const from = resumeData?.length ? parseResumeData(resumeData) : START;
  const bare = Boolean(integerIn(request, Field.transferOptions));
  const flattened = flattenedSize(codec, entry, from);
  const dataSize = entry.size - from.data;
  return [
    [Field.transferSize, u32(bare ? dataSize : flattened)],
    [Field.fileSize, u32(dataSize)],
    ...(await enqueue(context, { kind: 'download', fileId: entry.id, from, bare })),
  ];
}

async function downloadFolder(context: FileRequest): Promise<Fields> {
  const { library, edge, actor, codec } = context;
  requireRight(actor.user, 'downloadFolder');
  // The folder's files are opened only during the transfer, when a refusal could no longer be the reply.
  if (!(await edge.bus.request(files.rights, actor)).includes('download')) {
    throw new Refusal('forbidden', 'You may not download files');
  }
  const path = await context.item();
  let [count, size] = [0, 0];
  for await (const entries of library.walk(actor, path)) {
    count += entries.length;
    for (const entry of entries) if (entry.kind === 'file') size += flattenedSize(codec, entry, START);
  }
  return [
    [Field.transferSize, u32(Math.min(size, MAX_U32))],
    [Field.itemCount, count],
    ...(await enqueue(context, { kind: 'download-folder', path, count })),
  ];
}

async function uploadFile({ client, state, library, actor, request, item }: FileRequest): Promise<Fields> {
  const resume = Boolean(integerIn(request, Field.transferOptions));
  const size = integerIn(request, Field.transferSize);
  const { id, received } = await library.planUpload({ actor, target: { path: await item() }, size, resume });
  return [
    [Field.reference, u32(await issueTicket(client, state, { kind: 'upload', uploadId: id }))],
    [Field.resumeData, resume ? encodeResumeData(received) : undefined],
  ];
}

async function uploadFolder({ client, state, library, actor, request, item }: FileRequest): Promise<Fields> {
  requireRight(actor.user, 'uploadFolder');
  const path = await item();
  await library.makeFolder(actor, path, { uploading: true });
  const count = integerIn(request, Field.itemCount) ?? MAX_U32;
  return [[Field.reference, u32(await issueTicket(client, state, { kind: 'upload-folder', path, count }))]];
}

export const transferHandlers: Handler[] = [
  fileRow(Type.downloadFile, downloadFile),
  fileRow(Type.downloadFolder, downloadFolder),
  fileRow(Type.uploadFile, uploadFile),
  fileRow(Type.uploadFolder, uploadFolder),
];
