import { resolve } from 'node:path';
import { type Piece, sizeOfPieces } from '@partyline/model';
import { type Runtime, StartupError } from '@partyline/runtime';
import { DiskStore } from './disk.ts';
import { S3Store } from './s3.ts';
import type { BlobStore } from './store.ts';

export function openBlobStore({ settings, data, log }: Runtime): BlobStore {
  const { blobFolder, s3Url, s3Region, s3AccessKey, s3SecretKey } = settings;
  if (!s3Url) return new DiskStore(blobFolder ? resolve(blobFolder) : data.path('blobs'));
  if (!s3AccessKey || !s3SecretKey) {
    throw new StartupError('PARTYLINE_S3_URL needs PARTYLINE_S3_ACCESS_KEY and PARTYLINE_S3_SECRET_KEY.');
  }
  const options = { url: s3Url, region: s3Region, accessKeyId: s3AccessKey, secretAccessKey: s3SecretKey };
  return new S3Store(options, (what) => log.error(what));
}

/** Yields the pieces as one run of bytes, from `start` up to but not including `end`. Throws if bytes are missing. */
export async function* readPieces(
  store: BlobStore,
  pieces: Piece[],
  start = 0,
  end = sizeOfPieces(pieces),
): AsyncGenerator<Buffer> {
  let base = 0;
  for (const { object, size } of pieces) {
    const from = Math.max(start - base, 0);
    const to = Math.min(end - base, size);
    base += size;
    if (from >= to) continue;
    let missing = to - from;
    for await (const bytes of store.read(object, from, to)) {
      missing -= bytes.length;
      yield bytes;
    }
    if (missing !== 0) throw new Error(`The stored object ${object} does not have the ${size} bytes that it should`);
  }
}
