// Answers the requests for download and upload links.

import type { IncomingMessage, ServerResponse } from 'node:http';
import { type Library, type LinkKind, parseLinkPath, receiveOverHttp, sendOverHttp } from '@partyline/file-kit';
import { links, Refusal } from '@partyline/model';

interface Exchange {
  library: Library;
  request: IncomingMessage;
  response: ServerResponse;
}

type LinkHandler = (exchange: Exchange, token: string) => Promise<void>;

/** The link is the only credential, so a page of any origin, such as a web chat client, may use one. */
const CROSS_ORIGIN = new Map([
  ['Access-Control-Allow-Origin', '*'],
  ['Access-Control-Allow-Methods', 'GET, HEAD, PUT'],
  ['Access-Control-Allow-Headers', '*'],
  ['Access-Control-Expose-Headers', '*'],
]);

const download: LinkHandler = async ({ library, request, response }, token) => {
  const content = await library.runtime.bus.request(links.openDownload, { token });
  await sendOverHttp(library, content, request, response);
};

const upload: LinkHandler = async ({ library, request, response }, token) => {
  await receiveOverHttp(library, await library.runtime.bus.request(links.openUpload, { token }), request);
  response.writeHead(201, { 'Content-Length': 0 }).end();
};

const uploadOffset: LinkHandler = async ({ library, response }, token) => {
  const offset = await library.uploadOffset(await library.runtime.bus.request(links.openUpload, { token }));
  response.writeHead(204, { 'Upload-Offset': offset, 'Cache-Control': 'no-store' }).end();
};

const HANDLERS: Record<LinkKind, Record<string, LinkHandler>> = {
  files: { GET: download, HEAD: download },
  uploads: { PUT: upload, HEAD: uploadOffset },
};

export async function dispatch(exchange: Exchange): Promise<void> {
  const { request, response } = exchange;
  response.setHeaders(CROSS_ORIGIN);
  const link = parseLinkPath(request.url ?? '');
  if (!link) throw new Refusal('not-found', 'Files are served here by link only');
  const handlers = HANDLERS[link.kind];
  const handler = handlers[request.method ?? ''];
  if (handler) return handler(exchange, link.token);
  response.writeHead(request.method === 'OPTIONS' ? 204 : 405, { Allow: Object.keys(handlers).join(', ') }).end();
}
