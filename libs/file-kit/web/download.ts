// Sends a file as an HTTP response, with ranges and conditional requests.

import type { IncomingHttpHeaders, IncomingMessage, OutgoingHttpHeaders, ServerResponse } from 'node:http';
import { pipeline } from 'node:stream/promises';
import type { NamedContent } from '@partyline/model';
import { errorCode } from '@partyline/runtime';
import type { Library } from '../library.ts';
import { encodeName } from '../links.ts';

const STALL_MS = 120_000;

/**
 * The media types that a browser shows without running anything, by extension. HTML, SVG, XML and PDF can hold scripts,
 * and so are not here.
 */
const HARMLESS_TYPES = new Map([
  ['avif', 'image/avif'],
  ['flac', 'audio/flac'],
  ['gif', 'image/gif'],
  ['jpeg', 'image/jpeg'],
  ['jpg', 'image/jpeg'],
  ['m4a', 'audio/mp4'],
  ['mov', 'video/quicktime'],
  ['mp3', 'audio/mpeg'],
  ['mp4', 'video/mp4'],
  ['oga', 'audio/ogg'],
  ['ogg', 'audio/ogg'],
  ['opus', 'audio/ogg'],
  ['png', 'image/png'],
  ['txt', 'text/plain; charset=utf-8'],
  ['wav', 'audio/wav'],
  ['webm', 'video/webm'],
  ['webp', 'image/webp'],
]);

/** Returns a harmless media type, judged by the name alone. The type that an uploader claims is never used. */
function harmlessType(name: string): string | undefined {
  return HARMLESS_TYPES.get(/\.(\w+)$/.exec(name)?.[1]?.toLowerCase() ?? '');
}

interface Range {
  start: number;
  end: number;
}

/**
 * Returns the range that a request asks for (RFC 9110, section 14), which is empty if it cannot be satisfied. Returns
 * undefined for several ranges or an invalid one, since the RFC lets us ignore those and send the whole file.
 *
 * The package range-parser does not fit. It calls both `bytes=4-2` and a suffix longer than the file unsatisfiable,
 * where we send the whole file, with 200 for the first and 206 for the second.
 */
function rangeOf(headers: IncomingHttpHeaders, size: number, etag: string): Range | undefined {
  const [, first, last] = /^bytes=(\d*)-(\d*)$/i.exec(headers.range ?? '') ?? [];
  if ((!first && !last) || (headers['if-range'] ?? etag) !== etag) return undefined;
  if (!first) return { start: Math.max(size - Number(last), 0), end: size };
  if (last && Number(last) < Number(first)) return undefined;
  return { start: Number(first), end: last ? Math.min(Number(last) + 1, size) : size };
}

/**
 * Returns a `Content-Disposition` header (RFC 6266). The package content-disposition cannot write the one that clients
 * have always had from us: it leaves the quotes off a simple name, and does not escape `!` in `filename*`.
 */
function contentDisposition(disposition: 'inline' | 'attachment', name: string): string {
  const asciiName = name.replace(/[^ -~]|["%\\]/g, '_');
  return `${disposition}; filename="${asciiName}"; filename*=UTF-8''${encodeName(name)}`;
}

/** Returns headers with which a browser shows a file as a picture, sound, video or plain text, or else saves it. */
function contentHeaders(name: string): OutgoingHttpHeaders {
  const type = harmlessType(name);
  return {
    'Content-Type': type ?? 'application/octet-stream',
    'Content-Disposition': contentDisposition(type ? 'inline' : 'attachment', name),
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
  // The first bytes are read before the headers are sent, so that a store that fails at once gets an error status.
  const first = await body.next();
  response.writeHead(range ? 206 : 200, {
    ...always,
    ...contentHeaders(name),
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
