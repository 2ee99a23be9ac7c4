export { Library } from './library.ts';
export { parseLinkPath, type WebLink } from './links.ts';
export { diskFull } from './store/disk.ts';
export { openBlobStore, readPieces } from './store/open.ts';
export type { BlobStore } from './store/store.ts';
export type { ByteSource, Upload } from './upload.ts';
