import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { packagePath } from '@partyline/runtime';

/** Compresses a text in a worker thread, because a large file list would block the event loop for seconds. */
export async function bzip2(text: string): Promise<Buffer> {
  const worker = new Worker(packagePath('dist', 'bzip2-worker.js'), { workerData: text });
  const [bytes] = await once(worker, 'message');
  return Buffer.from(bytes);
}
