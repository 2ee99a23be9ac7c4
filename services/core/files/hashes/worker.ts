// The worker behind `HashThread`, built as a bundle of its own. It answers each step once it has finished with the
// shared buffer: with null, or with the hashes after a file's last step.

import { parentPort, workerData } from 'node:worker_threads';
import { createMD4 } from 'hash-wasm';
import { Ed2kHash } from './ed2k-hash.ts';
import type { Hashes, Step } from './hash-thread.ts';
import { TigerTree } from './tiger-tree.ts';

const shared = new Uint8Array(workerData as SharedArrayBuffer);
const md4 = await createMD4();
let tree: TigerTree;
let ed2k: Ed2kHash;

parentPort?.on('message', ({ offset, length, size }: Step) => {
  if (offset === 0) [tree, ed2k] = [new TigerTree(size), new Ed2kHash(md4)];
  const bytes = shared.subarray(0, length);
  tree.update(bytes);
  ed2k.update(bytes);
  parentPort?.postMessage(offset + length < size ? null : ({ ...tree.finish(), ...ed2k.finish() } satisfies Hashes));
});
