// What a Mac knows about a file besides its name and forks: its type and creator codes, and its flags. A code is four
// bytes, which are kept as Latin-1 text.

import { nativePayload } from '@partyline/edge-kit';
import type { FileEntry } from '@partyline/model';
import { z } from 'zod';

export interface MacCodes {
  type: string;
  creator: string;
}

const code = z.string().regex(/^[\0-\xff]{4}$/);
const schema = z.object({ platform: code, type: code, creator: code, flags: z.uint32(), finderFlags: z.uint32() });
export type MacInfo = z.infer<typeof schema>;

export const macInfo = nativePayload<MacInfo | undefined>('hotline', schema, undefined);

const FOLDER: MacCodes = { type: 'fldr', creator: '\0\0\0\0' };
const UNKNOWN: MacCodes = { type: '????', creator: '????' };
export const UNFINISHED: MacCodes = { type: 'HTft', creator: 'HTLC' };

/**
 * The codes for files that were not uploaded through Hotline. Clients use a file's codes to choose its icon, and to
 * decide whether to offer a preview.
 */
const BY_EXTENSION: [extensions: RegExp, MacCodes][] = [
  [/\.(txt|md|nfo|log|csv|html?)$/i, { type: 'TEXT', creator: 'ttxt' }],
  [/\.jpe?g$/i, { type: 'JPEG', creator: 'ogle' }],
  [/\.gif$/i, { type: 'GIFf', creator: 'ogle' }],
  [/\.png$/i, { type: 'PNGf', creator: 'ogle' }],
  [/\.pdf$/i, { type: 'PDF ', creator: 'CARO' }],
  [/\.sit$/i, { type: 'SIT!', creator: 'SIT!' }],
  [/\.hqx$/i, { type: 'TEXT', creator: 'SITx' }],
  [/\.zip$/i, { type: 'ZIP ', creator: 'SITx' }],
  [/\.t?gz$/i, { type: 'Gzip', creator: 'SITx' }],
  [/\.(img|dsk)$/i, { type: 'rohd', creator: 'ddsk' }],
  [/\.mov$/i, { type: 'MooV', creator: 'TVOD' }],
  [/\.mp3$/i, { type: 'MPG3', creator: 'TVOD' }],
];

export function macInfoOf({ kind, name, native }: FileEntry): MacInfo {
  const plain = { platform: 'AMAC', flags: 0, finderFlags: 0 };
  if (kind === 'folder') return { ...plain, ...FOLDER };
  const stored = macInfo.read(native);
  // Clients could not download a file whose stored type says that it is a folder, or unfinished.
  if (stored && stored.type !== FOLDER.type && stored.type !== UNFINISHED.type) return stored;
  return { ...plain, ...(BY_EXTENSION.find(([extensions]) => extensions.test(name))?.[1] ?? UNKNOWN) };
}
