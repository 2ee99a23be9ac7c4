import type { IncomingHttpHeaders, IncomingMessage, OutgoingHttpHeaders, ServerResponse } from 'node:http';
import { pipeline } from 'node:stream/promises';
import type { NamedContent } from '@partyline/model';
import { errorCode } from '@partyline/runtime';
import type { Library } from '../library.ts';
import { encodeName } from '../links.ts';
import { harmlessType } from './media-types.ts';

const STALL_MS = 120_000;

interface Range {
  start: number;
  end: number;
}

/** RFC 9110, section 14. Several ranges, or one that makes no sense, may be ignored, and are. */
function rangeOf(headers: IncomingHttpHeaders, size: number, etag: string): Range | undefined {
  const [, first, last] = /^bytes=(\d*)-(\d*)$/i.exec(headers.range ?? '') ?? [];
  if ((!first && !last) || (headers['if-range'] ?? etag) !== etag) return undefined;
  if (!first) return { start: Math.max(size - Number(last), 0), end: size };
  if (last && Number(last) < Number(first)) return undefined;
  return { start: Number(first), end: last ? Math.min(Number(last) + 1, size) : size };
}

/** Whatever the bytes are, a browser shows them as a picture, a sound or plain text, or saves them. */
function presentation(name: string): OutgoingHttpHeaders {
  const type = harmlessType(name);
  const asciiName = name.replace(/[^ -~]|["%\\]/g, '_');
  return {
    'Content-Type': type ?? 'application/octet-stream',
    'Content-Disposition': `${type ? 'inline' : 'attachment'}; filename="${asciiName}"; filename*=UTF-8''${encodeName(name)}`,
    'Content-Security-Policy': "default-src 'none'; img-src 'self'; media-src 'self'; style-src 'unsafe-inline'",
    'X-Content-Type-Options': 'nosniff',
    'Referrer-Policy': 'no-referrer',
  };
}

/** Answers a GET or a HEAD. It throws only while nothing has been sent. */
export async function sendOverHttp(
  library: Library,
  { name, data }: NamedContent,
  { method, headers }: IncomingMessage,
  response: ServerResponse,
): Promise<void> {
  const etag = `"${data.sha256}"`;
  const always = { ETag: etag, 'Accept-Ranges': 'bytes', 'Cache-Control': 'private, no-cache' };
  if (headers['if-none-match']?.includes(etag)) return void response.writeHead(304, always).end();

  const range = method === 'GET' ? rangeOf(headers, data.size, etag) : undefined;
  const { start, end } = range ?? { start: 0, end: data.size };
  if (range && start >= end) {
    return void response.writeHead(416, { ...always, 'Content-Range': `bytes */${data.size}` }).end();
  }

  const body = library.read(data, start, method === 'GET' ? end : start);
  // A store that fails at once can still be reported with a status.
  const first = await body.next();
  response.writeHead(range ? 206 : 200, {
    ...always,
    ...presentation(name),
    ...(range && { 'Content-Range': `bytes ${start}-${end - 1}/${data.size}` }),
    'Content-Length': end - start,
  });
  response.setTimeout(STALL_MS, () => response.destroy());
  if (!first.done) response.write(first.value);
  try {
    await pipeline(body, response);
  } catch (error) {
    const hungUp = /^(ERR_STREAM_\w+|ECONNRESET|EPIPE)$/.test(errorCode(error) ?? '');
    if (!hungUp) library.runtime.report(error, 'a download');
    response.destroy();
  } finally {
    await body.return(undefined);
  }
}
