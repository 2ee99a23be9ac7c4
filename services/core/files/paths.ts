import { checkFileName, type FilePath, type FolderKind, Refusal } from '@partyline/model';

export const MAX_DEPTH = 64;
/** This limit keeps a key within what PostgreSQL can index. */
export const MAX_KEY_BYTES = 2048;

/** Returns the form in which file names are compared. It ignores case and composition, as most desktops do. */
export function fold(name: string): string {
  return name.toLowerCase().normalize('NFC');
}

/** Returns the key by which an entry is found and sorted. A folder's key is a prefix of every key below it. */
export function keyOf(path: FilePath): Buffer {
  return Buffer.from(path.map((name) => `${fold(name)}\0`).join(''));
}

/** Returns an upper bound for all keys that begin with `key`. It works because UTF-8 never holds the byte 255. */
export function keyAfter(key: Buffer): Buffer {
  return Buffer.concat([key, Buffer.of(255)]);
}

export function isWithin(key: Buffer, folderKey: Buffer): boolean {
  return key.subarray(0, folderKey.length).equals(folderKey);
}

export function pathTooLong(): Refusal {
  return new Refusal('invalid', `A path can have at most ${MAX_DEPTH} names and ${MAX_KEY_BYTES} bytes`);
}

export function checkPath(path: FilePath): void {
  if (path.length > MAX_DEPTH || keyOf(path).length > MAX_KEY_BYTES) throw pathTooLong();
  path.forEach(checkFileName);
}

export function splitPath(path: FilePath): { folder: FilePath; name: string } {
  checkPath(path);
  const name = path.at(-1);
  if (name === undefined) throw new Refusal('conflict', 'That is the root folder');
  return { folder: path.slice(0, -1), name };
}

/** Returns the kind of folder that a name implies, by Hotline's convention. */
export function kindByName(name: string): FolderKind {
  if (/drop box/i.test(name)) return 'dropbox';
  return /upload/i.test(name) ? 'uploads' : 'plain';
}
