// The files service: the library's tree, attachments, uploads, tickets and signed links. Bytes never cross
// the bus: these operations say where they are in the blob store. `file-kit` puts the two together.

import { operation, type Page, type PageRequest, topic } from '../contract.ts';
import type { Native } from '../payloads.ts';
import type { FileRight } from '../people/rights.ts';
import { SERVER_USER, type User } from '../people/users.ts';
import { Refusal } from '../refusal.ts';

export interface FileActor {
  user: User;
  /** These replace the rights of the user's role, where a protocol keeps rights of its own. */
  rights?: FileRight[];
  /** A guest's quota and unfinished uploads go by address, since a guest is someone new at every login. */
  address?: string;
}

export const AS_SERVER: FileActor = { user: SERVER_USER };
/** The actor as which file-sharing networks read the library. It finds nothing unless guests may list and download. */
export const AS_GUEST: FileActor = { user: { ...SERVER_USER, role: 'guest' } };

/** The names along a path, from the root down. Letter case does not matter. */
export type FilePath = string[];
export type FileRef = { path: FilePath } | { id: string } | { tth: string } | { ed2k: string };

/** Upload folders and drop boxes take uploads, also in their subfolders. The content of a drop box is hidden. */
export type FolderKind = 'plain' | 'uploads' | 'dropbox';

export interface FileDetails {
  comment?: string;
  /** Details for one protocol, such as a Mac file's type code. An update replaces only the protocols that it names. */
  native?: Native;
  createdAt?: number;
  modifiedAt?: number;
}

/**
 * A file, a folder or an alias. An alias has its own id, name, path and comment, and takes the rest from its target.
 */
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
  /** The SHA-256 of the data fork, in hex. */
  sha256: string | null;
  /** The Tiger tree hash, in base32. This and `ed2k` are null until the file has been hashed in the background. */
  tth: string | null;
  /** The eD2k hash, in lower-case hex. */
  ed2k: string | null;
  uploader: string | null;
}

export interface FileFilter {
  kind?: 'file' | 'folder';
  /** Each of these words must occur in the path, in any letter case. */
  words?: string[];
  without?: string[];
  /** The name must end in one of these extensions, which are given without the dot. */
  extensions?: string[];
  minSize?: number;
  maxSize?: number;
}

export type Fork = 'data' | 'resource';
export const FORKS: readonly Fork[] = ['data', 'resource'];

/** The first `size` bytes of an object in the blob store. Each attempt at an upload adds one piece to a fork. */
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
  /** The size of both forks together, if known. It is checked against the limits and reserved from the quota. */
  size?: number;
  /** Whether to continue this actor's unfinished upload to the same target. Otherwise that upload is dropped. */
  resume?: boolean;
}

export interface PlannedUpload {
  id: string;
  /** The bytes of each fork that have arrived already. The sender continues from there. */
  received: Record<Fork, number>;
}

export interface UnfinishedUpload {
  id: string;
  name: string;
  received: Record<Fork, number>;
  modifiedAt: number;
}

/** A ticket carries a permission from one connection to another, which may reach a different process. */
export interface Ticket {
  actor: FileActor;
  /** Only this protocol can redeem the ticket. */
  protocol: string;
  /** What the ticket allows, in that protocol's own terms. */
  payload: string;
  /** A lifetime in place of `files.ticketSeconds`, for a transfer that has to wait in a queue. */
  seconds?: number;
  /** If this is given, only this address can redeem the ticket. */
  address?: string;
}

export interface SignedLink {
  token: string;
  name: string;
  expiresAt: number;
}

export interface EntryChange extends FileDetails {
  name?: string;
  /** The folder to move the entry into. */
  folder?: FilePath;
  folderKind?: FolderKind;
}

export interface NewFolder extends FileDetails {
  /** Without this, a name with `upload` or `drop box` in it decides the kind, as on Hotline. */
  folderKind?: FolderKind;
  /** Whether the folder is part of an upload. It then needs the right to upload instead, and may exist already. */
  uploading?: boolean;
}

type By<Request> = Request & { actor: FileActor };

/** Wherever something is created, the caller makes its `id`, so that a repeated request finds its own work. */
export const files = {
  rights: operation<FileActor, FileRight[]>('files.rights'),
  get: operation<By<{ ref: FileRef }>, FileEntry>('files.get'),
  open: operation<By<{ ref: FileRef }>, OpenFile>('files.open'),
  list: operation<By<PageRequest & { path: FilePath }>, Page<FileEntry>>('files.list'),
  /** Returns everything below a folder, each folder just before its content. Aliases of folders are not entered. */
  walk: operation<By<PageRequest & FileFilter & { path: FilePath }>, Page<FileEntry>>('files.walk'),
  /**
   * Returns two lists of hashes, each concatenated and in base64: at most 1,024 nodes of one level of the Tiger tree,
   * and eMule's hash set. The hash set is empty for a file of less than one part, and ends in the MD4 of nothing for a
   * file of whole parts.
   */
  hashSets: operation<{ sha256: string }, { tthLeaves: string; ed2kParts: string }>('files.hash-sets'),
  makeFolder: operation<By<NewFolder & { id: string; path: FilePath }>, FileEntry>('files.make-folder'),
  makeAlias: operation<By<{ id: string; path: FilePath; target: FilePath }>, FileEntry>('files.make-alias'),
  update: operation<By<EntryChange & { id: string }>, FileEntry>('files.update'),
  /** Removes an entry, everything below it, and the aliases to any of those. */
  remove: operation<By<{ id: string }>, void>('files.remove'),
  /** Returns a number that changes with the tree, with a file's hashes, and with whether `AS_GUEST` finds anything. */
  version: operation<null, number>('files.version'),
  /** Says at or below which paths the library has changed since an earlier version. The root's path is `[]`. */
  changesSince: operation<{ version?: number }, { version: number; paths: FilePath[] }>('files.changes-since'),
  changed: topic<null>('files.changed'),
};

export const uploads = {
  /** Refuses what `begin` would refuse. */
  check: operation<UploadRequest, void>('uploads.check'),
  /** Begins an upload, and ends any earlier attempt at the same target by the same actor. */
  begin: operation<UploadRequest & { id: string }, PlannedUpload>('uploads.begin'),
  /** Makes the caller the upload's only writer. `room` is the most bytes that the whole file may have. */
  claim: operation<
    { id: string; writerId: string },
    { earlier: Record<Fork, Piece[]>; room: number; diskIsTighter: boolean }
  >('uploads.claim'),
  /** Keeps the upload from counting as abandoned. A refusal tells the writer to stop. */
  progress: operation<{ id: string; bytes: number }, void>('uploads.progress'),
  finish: operation<FileDetails & { id: string; data: Content; resource: Content | null }, void>('uploads.finish'),
  cancel: operation<{ id: string }, void>('uploads.cancel'),
  /** Returns the actor's own unfinished uploads, in one folder or to one target. */
  unfinished: operation<By<{ folder: FilePath } | { target: UploadTarget }>, UnfinishedUpload[]>('uploads.unfinished'),
};

export const tickets = {
  /** Returns the new ticket's number, which is random and from 1 to 2^31 - 1. */
  issue: operation<Ticket & { id: string }, number>('tickets.issue'),
  /** Returns the ticket with this number. Only one redeemer ever gets it. */
  redeem: operation<{ number: number; protocol: string; address: string; redeemerId: string }, Ticket>(
    'tickets.redeem',
  ),
};

export const links = {
  toFile: operation<By<{ ref: FileRef; seconds?: number }>, SignedLink>('links.to-file'),
  /** Returns a link to an attachment, which need not have been uploaded yet. */
  toAttachment: operation<{ id: string; name: string }, SignedLink>('links.to-attachment'),
  toUpload: operation<UploadRequest & { seconds?: number }, SignedLink>('links.to-upload'),
  openDownload: operation<{ token: string }, NamedContent>('links.open-download'),
  openUpload: operation<{ token: string }, UploadRequest>('links.open-upload'),
  limits: operation<null, { attachmentBytes: number }>('links.limits'),
  /** Returns how link URLs begin for someone who reaches this server at `host`. The `http` edge answers this. */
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
