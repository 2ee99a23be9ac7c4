import { networkInterfaces } from 'node:os';
import { type Edge, malformed } from '@partyline/edge-kit';
import { Refusal } from '@partyline/model';
import { parseUri, type Uri, uriHost } from './codec/addresses.ts';
import { SipRefusal } from './codec/answers.ts';
import type { Flow } from './flow.ts';
import type { Settings } from './settings.ts';

/** What every part of the edge shares: the server's host names, and the durations that it grants. */
export class Sip {
  /** The server's domain, as it is written in a URI. */
  readonly domain: string;
  readonly #hosts: Set<string>;

  constructor(readonly edge: Edge<Settings>) {
    const { domain, host, publicHost = domain } = edge.runtime.settings;
    const interfaces = Object.values(networkInterfaces()).flatMap((addresses) => addresses ?? []);
    this.domain = uriHost(domain);
    this.#hosts = new Set([domain, host, publicHost, ...interfaces.map(({ address }) => address)].map(uriHost));
  }

  /**
   * Parses a URI, and refuses it unless it belongs to this server. Many phones write the server's IP address in place
   * of the domain, so that counts too.
   */
  localUri(text: string, { transport }: Flow): Uri {
    const uri = parseUri(text);
    if (this.#hosts.has(uriHost(uri.host)) || uri.host === transport.local.address) return uri;
    throw new Refusal('forbidden', `This server is not a proxy, and serves only ${this.domain}`);
  }

  /** Returns how many seconds a registration, publication or subscription will last. Zero ends it. */
  grantSeconds(asked: string | undefined, longest = this.edge.settings.maxSeconds): number {
    if (asked === undefined) return longest;
    if (!/^\d+$/.test(asked)) throw malformed('An expiry is a number of seconds');
    const seconds = Number(asked);
    const shortest = Math.min(this.edge.settings.minSeconds, longest);
    if (seconds === 0 || seconds >= shortest) return Math.min(seconds, longest);
    throw new SipRefusal(423, `Ask for at least ${shortest} seconds`, [['Min-Expires', String(shortest)]]);
  }
}
