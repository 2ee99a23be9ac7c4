// `sip:`, `im:` and `pres:` addresses: RFC 3261, section 19.1, and RFC 3922, section 3.

import { isIPv6 } from 'node:net';
import { domainToASCII } from 'node:url';
import { malformed } from '@partyline/edge-kit';
import { SipRefusal } from './answers.ts';
import { parseParameters, splitList } from './mime.ts';

export interface Uri {
  /** The user's name, with its escapes decoded. It is empty in a server's own address. */
  user: string;
  /** The host in lower case, without the brackets of an IPv6 address. */
  host: string;
  /** The host and any port, as they were written. */
  authority: string;
}

/** The value of a header such as `From` or `Contact`. */
export interface NamedAddress {
  uri: string;
  parameters: Map<string, string>;
}

const URI = /^\w+:(?:([^@:]*)(?::[^@]*)?@)?((?:\[([\da-f:.]+)\]|([\w.-]+))(?::\d{1,5})?)(?:[;?]|$)/i;
const ESCAPED_IN_CPIM = /[^A-Za-z0-9!$*.?_~+=]/gu;
const ESCAPED_IN_SIP = /[^A-Za-z0-9!$*._~+=-]/gu;

export function parseUri(text: string): Uri {
  if (!/^(sip|im|pres):/i.test(text)) throw new SipRefusal(416, 'An address begins with sip:, im: or pres:');
  const [, user = '', authority, ipv6, name = ''] = URI.exec(text) ?? [];
  if (!authority) throw malformed('An address needs a host');
  try {
    return { user: decodeURIComponent(user), host: (ipv6 ?? name).toLowerCase(), authority };
  } catch {
    throw malformed('The escapes in an address must spell UTF-8');
  }
}

/** Parses the value of a header such as `From` or `Contact`, and drops any display name. */
export function parseNamedAddress(text = ''): NamedAddress {
  const [first = '', ...rest] = splitList(text, ';');
  const uri = first.endsWith('>') ? first.slice(first.lastIndexOf('<') + 1, -1) : first;
  if (!/^[^\s<>"]+$/.test(uri)) throw malformed('That is not an address');
  return { uri, parameters: parseParameters(rest) };
}

export function uriFor(scheme: 'sip' | 'im' | 'pres', name: string, authority: string): string {
  const escaped = name.replace(scheme === 'sip' ? ESCAPED_IN_SIP : ESCAPED_IN_CPIM, (character) =>
    Buffer.from(character).toString('hex').toUpperCase().replace(/../g, '%$&'),
  );
  return `${scheme}:${escaped}@${authority}`;
}

/** Returns a domain or an IP address as it is written in a URI. */
export function uriHost(host: string): string {
  return isIPv6(host) ? `[${host}]` : domainToASCII(host) || host;
}
