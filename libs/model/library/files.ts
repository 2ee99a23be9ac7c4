// The files service: the library's tree, attachments, uploads, tickets and signed links. Bytes never cross
// the bus: these operations say where they are in the blob store. `file-kit` puts the two together.

import { operation, type Page, type PageRequest, topic } from '../contract.ts';
import type { Native } from '../payloads.ts';
import type { FileRight } from '../people/rights.ts';
import { SERVER_USER, type User } from '../people/users.ts';
import { Refusal } from '../refusal.ts';

export interface FileActor {
  user: User;
  /** In place of those of the user's role, where a protocol keeps rights of its own. */
  rights?: FileRight[];
  /** A guest's quota and unfinished uploads go by address, since a guest is someone new at every login. */
  address?: string;
}

export const AS_SERVER: FileActor = { user: SERVER_USER };
/** For what is offered on file-sharing networks. The library looks empty to it unless guests may list and download. */
export const AS_GUEST: FileActor = { user: { ...SERVER_USER, role: 'guest' } };

/** Names from the root down. Letter case does not matter. */
export type FilePath = string[];
export type FileRef = { path: FilePath } | { id: string } | { tth: string } | { ed2k: string };

/** Both of the special kinds take uploads, also in their subfolders. What is in a drop box is hidden. */
export type FolderKind = 'plain' | 'uploads' | 'dropbox';

export interface FileDetails {
  comment?: string;
  /** Such as a Mac file's type and creator codes. An update replaces only the protocols that it names. */
  native?: Native;
  createdAt?: number;
  modifiedAt?: number;
}

/** An alias has its own id, name, path and comment, and shows the rest of its target. */
export interface FileEntry extends Required<FileDetails> {
  id: string;
  name: string;
  path: FilePath;
  kind: 'file' | 'folder';
  aliasOf: FilePath | null;
  folderKind: FolderKind | null;
  /** How many entries a folder holds. */
  items: number;
  size: number;
  resourceSize: number;
  /** Of the data fork, in hex. */
  sha256: string | null;
  /** In base32. This and `ed2k` are null until the file has been hashed in the background. */
  tth: string | null;
  /** In lower-case hex. */
  ed2k: string | null;
  uploader: string | null;
}

export interface FileFilter {
  kind?: 'file' | 'folder';
  /** Each must occur in the path, in any letter case. */
  words?: string[];
  without?: string[];
  /** Without the dot. The name must end in one of them. */
  extensions?: string[];
  minSize?: number;
  maxSize?: number;
}

export type Fork = 'data' | 'resource';
export const FORKS: readonly Fork[] = ['data', 'resource'];

/** The first `size` bytes of an object in the blob store. Each attempt at an upload adds one. */
export interface Piece {
  object: string;
  size: number;
}

export interface Content {
  sha256: string;
  size: number;
  pieces: Piece[];
}

export interface OpenFile {
  entry: FileEntry;
  data: Content;
  resource: Content | null;
}

export interface NamedContent {
  name: string;
  data: Content;
}

export type UploadTarget = { path: FilePath; replace?: boolean } | { attachmentId: string; name: string };

export interface UploadRequest {
  actor: FileActor;
  target: UploadTarget;
  /** Of both forks, where it is known. It is checked against the limits and set aside from the quota. */
  size?: number;
  /** Go on from this actor's unfinished upload to the same target, if there is one. Otherwise that is dropped. */
  resume?: boolean;
}

export interface PlannedUpload {
  id: string;
  /** Where the sender must go on. */
  received: Record<Fork, number>;
}

export interface UnfinishedUpload {
  id: string;
  name: string;
  received: Record<Fork, number>;
  modifiedAt: number;
}

/** Carries a permission from one connection to another, which may reach a different process. */
export interface Ticket {
  actor: FileActor;
  /** Only this protocol can redeem it. */
  protocol: string;
  /** What it is for, in that protocol's own terms. */
  payload: string;
  /** How long it lasts, where `files.ticketSeconds` is too short because it waits in a queue. */
  seconds?: number;
  /** When set, only this address can redeem it. */
  address?: string;
}

export interface SignedLink {
  token: string;
  name: string;
  expiresAt: number;
}

export interface EntryChange extends FileDetails {
  name?: string;
  /** The folder to move it into. */
  folder?: FilePath;
  folderKind?: FolderKind;
}

export interface NewFolder extends FileDetails {
  /** By default a name with `upload` or `drop box` in it decides, as on Hotline. */
  folderKind?: FolderKind;
  /** As part of an upload: needs that right instead of `createFolder`, and the folder may exist already. */
  uploading?: boolean;
}

type By<Request> = Request & { actor: FileActor };

/** Wherever something is created, the caller makes its `id`, so that a repeated request finds its own work. */
export const files = {
  rights: operation<FileActor, FileRight[]>('files.rights'),
  get: operation<By<{ ref: FileRef }>, FileEntry>('files.get'),
  open: operation<By<{ ref: FileRef }>, OpenFile>('files.open'),
  list: operation<By<PageRequest & { path: FilePath }>, Page<FileEntry>>('files.list'),
  /** Everything below a folder, each folder just before its content. Aliases of folders are not entered. */
  walk: operation<By<PageRequest & FileFilter & { path: FilePath }>, Page<FileEntry>>('files.walk'),
  /**
   * Concatenated, in base64: at most 1024 nodes of one level of the Tiger tree, and eMule's hash set. That is empty
   * for a file of less than one part, and ends in the MD4 of nothing for a file of whole parts.
   */
  hashSets: operation<{ sha256: string }, { tthLeaves: string; ed2kParts: string }>('files.hash-sets'),
  makeFolder: operation<By<NewFolder & { id: string; path: FilePath }>, FileEntry>('files.make-folder'),
  makeAlias: operation<By<{ id: string; path: FilePath; target: FilePath }>, FileEntry>('files.make-alias'),
  update: operation<By<EntryChange & { id: string }>, FileEntry>('files.update'),
  /** With all that it holds, and the aliases to any of that. */
  remove: operation<By<{ id: string }>, void>('files.remove'),
  /** Differs after every change to the tree, to a file's hashes, or to whether `AS_GUEST` finds anything. */
  version: operation<null, number>('files.version'),
  /** Says at or below which paths the library has changed since an earlier version. The root's path is `[]`. */
  changesSince: operation<{ version?: number }, { version: number; paths: FilePath[] }>('files.changes-since'),
  changed: topic<null>('files.changed'),
};

export const uploads = {
  /** Refuses what `begin` would refuse. */
  check: operation<UploadRequest, void>('uploads.check'),
  /** Ends any earlier attempt at the same target by the same actor. */
  begin: operation<UploadRequest & { id: string }, PlannedUpload>('uploads.begin'),
  /** Only one writer ever gets an upload. `room` is the most bytes that the whole file may have. */
  claim: operation<
    { id: string; writerId: string },
    { earlier: Record<Fork, Piece[]>; room: number; diskIsTighter: boolean }
  >('uploads.claim'),
  /** Keeps it from counting as abandoned. A refusal tells the writer to stop. */
  progress: operation<{ id: string; bytes: number }, void>('uploads.progress'),
  finish: operation<FileDetails & { id: string; data: Content; resource: Content | null }, void>('uploads.finish'),
  cancel: operation<{ id: string }, void>('uploads.cancel'),
  /** The actor's own, in one folder or to one target. */
  unfinished: operation<By<{ folder: FilePath } | { target: UploadTarget }>, UnfinishedUpload[]>('uploads.unfinished'),
};

export const tickets = {
  /** Answers with a random number from 1 to 2^31 - 1. */
  issue: operation<Ticket & { id: string }, number>('tickets.issue'),
  /** Works once. */
  redeem: operation<{ number: number; protocol: string; address: string; redeemerId: string }, Ticket>(
    'tickets.redeem',
  ),
};

export const links = {
  toFile: operation<By<{ ref: FileRef; seconds?: number }>, SignedLink>('links.to-file'),
  /** May be made before the attachment has been uploaded. */
  toAttachment: operation<{ id: string; name: string }, SignedLink>('links.to-attachment'),
  toUpload: operation<UploadRequest & { seconds?: number }, SignedLink>('links.to-upload'),
  openDownload: operation<{ token: string }, NamedContent>('links.open-download'),
  openUpload: operation<{ token: string }, UploadRequest>('links.open-upload'),
  limits: operation<null, { attachmentBytes: number }>('links.limits'),
  /** Answered by the `http` edge: how its URLs begin, for someone who reaches this server at `host`. */
  base: operation<{ host?: string }, string>('links.base'),
};

export function uploadObject(uploadId: string, fork: Fork): string {
  return `${uploadId}.${fork}`;
}

export function sizeOfPieces(pieces: Piece[]): number {
  return pieces.reduce((sum, { size }) => sum + size, 0);
}

const MAX_FILE_NAME_BYTES = 255;
// Classic Mac OS keeps a folder's picture in a file of this name.
const MAC_ICON = 'Icon\r';

/** Refuses a name that would mean something else in a path, here or on the disk of whoever downloads it. */
export function checkFileName(name: string): void {
  const refuse = (problem: string): never => {
    throw new Refusal('invalid', `A file name ${problem}`);
  };
  if (/^[. ]*$/.test(name)) refuse('cannot be empty, or only dots and spaces');
  if (Buffer.byteLength(name) > MAX_FILE_NAME_BYTES) refuse(`can be at most ${MAX_FILE_NAME_BYTES} bytes long`);
  if (/[/\\]/.test(name)) refuse('cannot contain / or \\');
  if (name !== MAC_ICON && /[\p{Cc}\p{Cs}\p{Bidi_Control}\p{Noncharacter_Code_Point}]/u.test(name)) {
    refuse('cannot contain control characters');
  }
}
