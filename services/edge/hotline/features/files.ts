// Browsing and rearranging the file library. The files service checks the rights.

import { sized16, u16, u32 } from '@partyline/edge-kit';
import { type FileEntry, isRefusal, type UnfinishedUpload, uploads } from '@partyline/model';
import type { Handler } from '../client.ts';
import { bytesIn } from '../codec/framing.ts';
import { type Fields, MAX_LIST_FIELDS } from '../codec/index.ts';
import { encodeDate, fourCharacters, MAX_U32 } from '../codec/layouts.ts';
import { type MacCodes, macInfoOf, UNFINISHED } from '../codec/mac-info.ts';
import { Field, Type } from '../codec/numbers.ts';
import { type FileRequest, fileRow } from './file-request.ts';

const sizeOf = ({ kind, items, size, resourceSize }: FileEntry): number =>
  Math.min(kind === 'folder' ? items : size + resourceSize, MAX_U32);

function encodeEntry(name: Buffer, { type, creator }: MacCodes, size: number): Fields[number] {
  const head = [fourCharacters(type), fourCharacters(creator), u32(size), u32(0), u16(0)];
  return [Field.fileWithInfo, Buffer.concat([...head, sized16(name)])];
}

function unfinishedIn({ edge, actor }: FileRequest, folder: string[]): Promise<UnfinishedUpload[]> {
  return edge.bus.request(uploads.unfinished, { actor, folder });
}

async function list(context: FileRequest): Promise<Fields> {
  const { library, actor, codec, client } = context;
  const folder = await context.folder();
  const fields: Fields = [];
  const names = new Set<string>();
  for await (const entries of library.list(actor, folder)) {
    if (fields.length >= MAX_LIST_FIELDS) {
      client.warn(`Only the first ${fields.length} entries of that folder are shown`);
      break;
    }
    for (const entry of entries) {
      names.add(entry.name);
      fields.push(encodeEntry(codec.fileNames.encode(entry.name), macInfoOf(entry), sizeOf(entry)));
    }
  }
  // A client offers to resume an upload only if it sees a partial file. Only the uploader is shown one.
  for (const { name, received } of await unfinishedIn(context, folder)) {
    const size = Math.min(received.data + received.resource, MAX_U32);
    if (size > 0 && !names.has(name)) fields.push(encodeEntry(codec.fileNames.encode(name), UNFINISHED, size));
  }
  return fields;
}

async function describe({ library, actor, codec, item }: FileRequest): Promise<Fields> {
  const entry = await library.get(actor, { path: await item() });
  const { type, creator } = macInfoOf(entry);
  const isFile = entry.kind === 'file';
  return [
    [Field.fileName, codec.fileNames.encode(entry.name)],
    [Field.fileTypeText, isFile ? fourCharacters(type) : 'Folder'],
    [Field.fileCreatorText, isFile ? fourCharacters(creator) : ''],
    [Field.fileType, fourCharacters(type)],
    [Field.fileCreated, encodeDate(entry.createdAt)],
    [Field.fileModified, encodeDate(entry.modifiedAt)],
    [Field.fileSize, u32(isFile ? sizeOf(entry) : 0)],
    [Field.fileComment, entry.comment || undefined],
  ];
}

async function change({ library, actor, codec, request, item }: FileRequest): Promise<undefined> {
  const newName = bytesIn(request, Field.fileNewName);
  const renames = newName?.length && !bytesIn(request, Field.fileName)?.equals(newName);
  await library.update(actor, await item(), {
    name: renames ? codec.fileNames.decode(newName) : undefined,
    // COMPAT: Net::Hotline clears a comment by sending one NUL.
    comment: codec.textIn(request, Field.fileComment)?.replaceAll('\0', ''),
  });
}

async function remove(context: FileRequest): Promise<undefined> {
  const { library, edge, actor } = context;
  const path = await context.item();
  try {
    await library.remove(actor, path);
  } catch (error) {
    if (!isRefusal(error, 'not-found')) throw error;
    const [partial] = await edge.bus.request(uploads.unfinished, { actor, target: { path } });
    if (!partial) throw error;
    await edge.bus.request(uploads.cancel, { id: partial.id });
  }
}

async function makeFolder({ library, actor, item }: FileRequest): Promise<undefined> {
  await library.makeFolder(actor, await item());
}

async function move({ library, actor, item, folder }: FileRequest): Promise<undefined> {
  await library.update(actor, await item(), { folder: await folder(Field.fileNewPath) });
}

async function makeAlias({ library, actor, item, folder }: FileRequest): Promise<undefined> {
  const target = await item();
  await library.makeAlias(actor, [...(await folder(Field.fileNewPath)), ...target.slice(-1)], target);
}

export const fileHandlers: Handler[] = [
  fileRow(Type.listFiles, list),
  fileRow(Type.getFileInfo, describe),
  fileRow(Type.setFileInfo, change),
  fileRow(Type.deleteFile, remove),
  fileRow(Type.newFolder, makeFolder),
  fileRow(Type.moveFile, move),
  fileRow(Type.makeAlias, makeAlias),
];
