import { networkInterfaces } from 'node:os';
import { type Edge, malformed } from '@partyline/edge-kit';
import { Refusal } from '@partyline/model';
import { parseUri, type Uri, uriHost } from './codec/addresses.ts';
import { Rejection } from './codec/answers.ts';
import type { Flow } from './flow.ts';
import type { Settings } from './settings.ts';

/** What every part of the edge shares: who the server is, and the terms that it grants. */
export class Sip {
  /** As a URI has it. */
  readonly domain: string;
  readonly #hosts: Set<string>;

  constructor(readonly edge: Edge<Settings>) {
    const { domain, host, publicHost = domain } = edge.runtime.settings;
    const interfaces = Object.values(networkInterfaces()).flatMap((addresses) => addresses ?? []);
    this.domain = uriHost(domain);
    this.#hosts = new Set([domain, host, publicHost, ...interfaces.map(({ address }) => address)].map(uriHost));
  }

  /** Many phones put the server's address where the domain belongs, so that counts as the domain. */
  localUri(text: string, { transport }: Flow): Uri {
    const uri = parseUri(text);
    if (this.#hosts.has(uriHost(uri.host)) || uri.host === transport.local.address) return uri;
    throw new Refusal('forbidden', `This server is not a proxy, and serves only ${this.domain}`);
  }

  /** How many seconds something will last. Zero ends it. */
  grant(asked: string | undefined, longest = this.edge.settings.maxSeconds): number {
    if (asked === undefined) return longest;
    if (!/^\d+$/.test(asked)) throw malformed('An expiry is a number of seconds');
    const seconds = Number(asked);
    const shortest = Math.min(this.edge.settings.minSeconds, longest);
    if (seconds === 0 || seconds >= shortest) return Math.min(seconds, longest);
    throw new Rejection(423, `Ask for at least ${shortest} seconds`, [['Min-Expires', String(shortest)]]);
  }
}
