export { extensionsOf } from './kinds.ts';
export { Library } from './library.ts';
export { type LinkKind, parseLinkPath } from './links.ts';
export { diskFull } from './store/disk.ts';
export { openBlobStore, readPieces } from './store/open.ts';
export type { BlobStore } from './store/store.ts';
export type { ByteSource, Upload } from './upload.ts';
export { sendOverHttp } from './web/download.ts';
export { receiveOverHttp } from './web/upload.ts';
