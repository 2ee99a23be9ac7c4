// XMPP addresses (JIDs), after RFC 7622.

import { isIPv6 } from 'node:net';
import { domainToUnicode } from 'node:url';
import { wireNames } from '@partyline/edge-kit';
import { StanzaError } from './errors.ts';

const MAX_PART_BYTES = 1023;
const PLAIN = /^[a-z0-9_.-]+$/;
const NOT_IN_LOCALPART =
  /["&'/:<>@]|[^!-~\p{Ll}\p{Lu}\p{Lo}\p{Lm}\p{Nd}\p{Mn}\p{Mc}]|\p{Default_Ignorable_Code_Point}/u;
const NOT_IN_RESOURCE = /[\p{Cc}\p{Cs}\p{Zl}\p{Zp}\p{Noncharacter_Code_Point}]/u;
// This leaves out the Ogham space. Our names tell it apart from a plain space, so two nicks would share an address.
const WIDE_SPACE = /[^\P{Zs}\u1680]/gu;
const BAD_LABELS = /^\.|\.\.|\.$|[^.]{64}/;
const NOT_IN_DOMAIN = /[^\p{L}\p{M}\p{N}_.\u3002\uff0e-]/u;

const spell = wireNames({ forbidden: NOT_IN_LOCALPART });

/** An XMPP address. Its parts are normalized, so equal addresses have equal text. */
export class Jid {
  readonly bare: string;
  readonly full: string;

  constructor(
    readonly local: string | undefined,
    readonly domain: string,
    readonly resource?: string,
  ) {
    this.bare = local === undefined ? domain : `${local}@${domain}`;
    this.full = resource === undefined ? this.bare : `${this.bare}/${resource}`;
  }

  /** Returns undefined if the text is not a valid address. */
  static parse(text: string): Jid | undefined {
    const slash = text.indexOf('/');
    const bare = slash < 0 ? text : text.slice(0, slash);
    const at = bare.indexOf('@');
    const local = at < 0 ? undefined : normalLocalpart(bare.slice(0, at));
    const domain = normalDomain(bare.slice(at + 1));
    const resource = slash < 0 ? undefined : normalResource(text.slice(slash + 1));
    return domain && (at < 0 || local) && (slash < 0 || resource) ? new Jid(local, domain, resource) : undefined;
  }
}

/** Parses an address that a client wrote in a stanza. Throws a stanza error if it is missing or malformed. */
export function parsedAddress(text: string | undefined): Jid {
  if (text === undefined) throw new StanzaError('bad-request', 'That needs an address');
  const jid = Jid.parse(text);
  if (!jid) throw new StanzaError('jid-malformed', 'That is not an XMPP address');
  return jid;
}

function fitting(part: string): string | undefined {
  return part !== '' && Buffer.byteLength(part) <= MAX_PART_BYTES ? part : undefined;
}

function folded(text: string): string {
  return text.normalize('NFKC').toLowerCase().normalize('NFKC');
}

function normalLocalpart(text: string): string | undefined {
  if (PLAIN.test(text)) return fitting(text);
  const local = folded(text);
  return NOT_IN_LOCALPART.test(local) ? undefined : fitting(local);
}

export function normalDomain(text: string): string | undefined {
  const name = text.endsWith('.') ? text.slice(0, -1) : text;
  if (BAD_LABELS.test(name)) return undefined;
  if (PLAIN.test(name) && !name.includes('xn--')) return fitting(name);
  if (name.startsWith('[') && name.endsWith(']')) return isIPv6(name.slice(1, -1)) ? name.toLowerCase() : undefined;
  return NOT_IN_DOMAIN.test(name) ? undefined : fitting(domainToUnicode(name));
}

export function normalResource(text: string): string | undefined {
  return NOT_IN_RESOURCE.test(text) ? undefined : fitting(text.replace(WIDE_SPACE, ' ').normalize('NFC'));
}

/** Returns the localpart for the name of a user or a room. Looking that localpart up as a name finds them again. */
export function localpartOf(name: string): string {
  return PLAIN.test(name) ? name : spell(folded(name));
}
