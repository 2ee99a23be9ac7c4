import type { IncomingHttpHeaders, IncomingMessage } from 'node:http';
import { Refusal, type UploadRequest } from '@partyline/model';
import type { Library } from '../library.ts';

/** Returns where a PUT's body starts, and the whole file's size. With `Content-Range`, the PUT resumes an upload. */
function extentOf(headers: IncomingHttpHeaders): { start: number; size: number | undefined } {
  const { 'content-range': range, 'content-length': length } = headers;
  if (range === undefined) return { start: 0, size: length === undefined ? undefined : Number(length) };
  const [start = 0, last = 0, size = 0] = /^bytes (\d+)-(\d+)\/(\d+)$/.exec(range)?.slice(1).map(Number) ?? [];
  if (last !== size - 1 || start > size || Number(length ?? size - start) !== size - start) {
    throw new Refusal('invalid', 'Content-Range must be "bytes FIRST-LAST/SIZE", and reach to the end of the file');
  }
  return { start, size };
}

/**
 * Drops the first `count` bytes. A resumed upload may repeat some, because bytes that were on their way when the
 * connection broke may have been stored after the sender asked for the offset.
 */
async function* skipBytes(count: number, chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let left = count;
  for await (const bytes of chunks) {
    if (bytes.length > left) yield bytes.subarray(left);
    left = Math.max(left - bytes.length, 0);
  }
}

/** Stores the body of a PUT. If `planned` has a size, the file must have exactly that size. */
export async function receiveOverHttp(
  library: Library,
  planned: UploadRequest,
  request: IncomingMessage,
): Promise<void> {
  const { start, size = planned.size } = extentOf(request.headers);
  if (planned.size !== undefined && size !== undefined && size !== planned.size) {
    throw new Refusal(size > planned.size ? 'too-large' : 'invalid', `This link is for ${planned.size} bytes`);
  }
  const upload = await library.beginUpload({ ...planned, size, resume: start > 0 });
  const received = upload.received('data');
  if (start > received || received > (size ?? received)) {
    throw new Refusal('conflict', `The server has ${received} bytes of that file`);
  }

  const chunks = request.iterator({ destroyOnReturn: false });
  try {
    await upload.write('data', skipBytes(received - start, chunks), size === undefined ? size : size - received);
  } finally {
    // The rest of the body is discarded, because many clients read a refusal only once they have sent everything.
    void chunks.return?.().then(() => request.resume());
  }
  await upload.finish();
}
