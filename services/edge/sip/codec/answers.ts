// The server's responses, and the status code that each refusal gets.

import { createHash } from 'node:crypto';
import { oneLine, type Remote } from '@partyline/edge-kit';
import { Refusal, type RefusalCode } from '@partyline/model';
import { type Header, headerOf, headersOf, splitList } from './mime.ts';
import { encodeMessage, NO_BODY, type Request } from './sip.ts';

const PHRASES = {
  200: 'OK',
  400: 'Bad Request',
  401: 'Unauthorized',
  403: 'Forbidden',
  404: 'Not Found',
  405: 'Method Not Allowed',
  406: 'Not Acceptable',
  412: 'Conditional Request Failed',
  413: 'Request Entity Too Large',
  415: 'Unsupported Media Type',
  416: 'Unsupported URI Scheme',
  420: 'Bad Extension',
  423: 'Interval Too Brief',
  480: 'Temporarily Unavailable',
  481: 'Call/Transaction Does Not Exist',
  489: 'Bad Event',
  500: 'Server Internal Error',
  503: 'Service Unavailable',
};

type StatusCode = keyof typeof PHRASES;

/** The status code for each kind of refusal. Any that is not listed gets 403. */
const STATUS_CODES: Partial<Record<RefusalCode, StatusCode>> = {
  malformed: 400,
  invalid: 400,
  'not-found': 404,
  'too-large': 413,
  full: 480,
  unreachable: 480,
  internal: 500,
  disconnected: 503,
  'rate-limited': 503,
  shutdown: 503,
  timeout: 503,
  unavailable: 503,
};

/** The parts of a response that a handler decides. The rest is copied from the request. */
export interface Answer {
  status: StatusCode;
  headers?: Header[];
  /** Runs once the response has been sent, to send anything that must not overtake it. */
  afterwards?(): void;
}

/** A refusal that names its own SIP status code and headers. */
export class SipRefusal extends Refusal {
  constructor(
    readonly status: StatusCode,
    message: string,
    readonly headers: Header[] = [],
  ) {
    super('unsupported', message);
  }
}

export function answerFor(refusal: Refusal): Answer {
  const warning: Header = ['Warning', `399 partyline "${oneLine(refusal.message).replace(/["\\]/g, '\\$&')}"`];
  if (refusal instanceof SipRefusal) return { status: refusal.status, headers: [...refusal.headers, warning] };
  return { status: STATUS_CODES[refusal.code] ?? 403, headers: [warning] };
}

/** Returns the request's `To` header with the server's tag, which is the same for each copy of a request. */
export function taggedTo(request: Request): string {
  const to = headerOf(request, 'To') ?? '';
  if (splitList(to, ';').some((parameter) => /^tag\s*=/i.test(parameter))) return to;
  const dialog = `${headerOf(request, 'Call-ID')} ${headerOf(request, 'From')}`;
  return `${to};tag=${createHash('sha256').update(dialog).digest('hex').slice(0, 16)}`;
}

/** Adds to a `Via` the address and port at which the client was seen: RFC 3581. */
function withSource(via: string, { address, port }: Remote): string {
  const kept = splitList(via, ';').filter((parameter) => !/^(rport|received)\b/i.test(parameter));
  return [...kept, `received=${address}`, `rport=${port}`].join(';');
}

export function encodeAnswer(request: Request, source: Remote, { status, headers = [] }: Answer): Buffer {
  const vias = headersOf(request, 'Via').flatMap((list) => splitList(list, ','));
  const copied: Header[] = [
    ...vias.map((via, index): Header => ['Via', index === 0 ? withSource(via, source) : via]),
    ['To', taggedTo(request)],
    ...['From', 'Call-ID', 'CSeq'].map((name): Header => [name, headerOf(request, name) ?? '']),
  ];
  return encodeMessage({ status, phrase: PHRASES[status], headers: [...copied, ...headers], body: NO_BODY });
}
