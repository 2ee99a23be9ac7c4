import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { packagePath } from '@partyline/runtime';

/** Off the event loop, because a large file list takes seconds. */
export async function bzip2(text: string): Promise<Buffer> {
  const worker = new Worker(packagePath('dist', 'bzip2-worker.js'), { workerData: text });
  const [bytes] = await once(worker, 'message');
  return Buffer.from(bytes);
}
