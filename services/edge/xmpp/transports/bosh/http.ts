import type { IncomingMessage, ServerResponse } from 'node:http';
import { unzipSync } from 'node:zlib';
import { type HttpClient, type Pace, readBody } from '@partyline/edge-kit';
import { isRefusal } from '@partyline/model';
import { xml } from '../../xml/element.ts';
import { type Condition, terminal, XML_TYPE } from './body.ts';
import type { BoshManager } from './manager.ts';
import type { Exchange } from './session.ts';
import { formatOf } from './terms.ts';

const HEADERS = {
  'Cache-Control': 'no-store',
  // A client chooses the content type, and must not get a page that runs as the web chat's.
  'Content-Security-Policy': "sandbox; default-src 'none'",
  'X-Content-Type-Options': 'nosniff',
};

function exchangeOn(response: ServerResponse, client: HttpClient): Exchange {
  const exchange: Exchange = {
    client,
    answer({ status, contentType, text }, written) {
      if (response.headersSent || response.destroyed) return;
      const { socket } = response;
      response.writeHead(status, {
        ...HEADERS,
        'Content-Type': contentType,
        'Content-Length': Buffer.byteLength(text),
      });
      // A socket that is destroyed in the middle of a write reports no error for it.
      response.end(text, () => (socket?.destroyed ? exchange.onBroken?.() : written?.()));
    },
    hangUp: () => void response.destroy(),
  };
  response.on('close', () => response.writableFinished || exchange.onBroken?.());
  return exchange;
}

/** Returns the request's body, decompressed, or the condition that says what is wrong with it. */
async function bytesOf(request: IncomingMessage, maxBytes: number, timeoutMs: number): Promise<Buffer | Condition> {
  const encoding = request.headers['content-encoding']?.toLowerCase() ?? 'identity';
  try {
    const bytes = await readBody(request, maxBytes, timeoutMs);
    if (encoding === 'identity') return bytes;
    return encoding === 'gzip' || encoding === 'deflate'
      ? unzipSync(bytes, { maxOutputLength: maxBytes })
      : 'bad-request';
  } catch (error) {
    if (isRefusal(error) && error.code !== 'too-large') throw error;
    return isRefusal(error) || error instanceof RangeError ? 'policy-violation' : 'bad-request';
  }
}

interface BoshRequest {
  request: IncomingMessage;
  response: ServerResponse;
  client: HttpClient;
  timeoutMs: number;
  pace: Pace;
  /** The URL that the client must use instead, if this connection is not secure. */
  elsewhere: string | undefined;
}

export async function postToBosh(manager: BoshManager, posted: BoshRequest): Promise<void> {
  const { request, response, client, timeoutMs, elsewhere } = posted;
  const exchange = exchangeOn(response, client);
  const bytes = await bytesOf(request, manager.maxBodyBytes, timeoutMs);
  if (typeof bytes === 'string') {
    response.setHeader('Connection', 'close');
    return exchange.answer(terminal({ contentType: XML_TYPE, legacy: false }, bytes));
  }
  // The rate limit counts the decompressed size, since a few hundred compressed bytes can hold a whole body.
  await posted.pace(bytes.length);
  const body = manager.parse(bytes);
  if (elsewhere && body.attrs.sid !== undefined) return exchange.hangUp();
  if (elsewhere)
    return exchange.answer(terminal(formatOf(body.attrs), 'see-other-uri', [xml('uri', {}, elsewhere).toString()]));
  manager.handle(bytes, body, exchange);
  if (response.destroyed) exchange.onBroken?.();
}
