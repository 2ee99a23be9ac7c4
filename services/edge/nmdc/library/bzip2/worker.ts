// This worker compresses one text and then ends, which gives its memory back. It is built as a bundle of its own.

import { parentPort, workerData } from 'node:worker_threads';
import BZip2 from 'bzip2-wasm';

const LARGEST_BLOCKS = 9;

const bytes = Buffer.from(workerData as string);
// By libbzip2's manual, the output is at most 1% and 600 bytes larger than the input.
const room = Math.ceil(bytes.length * 1.01) + 600;
const bzip2 = new BZip2();
await bzip2.init();
parentPort?.postMessage(bzip2.compress(bytes, LARGEST_BLOCKS, room));
