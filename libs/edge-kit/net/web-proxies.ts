// Learns who is behind a web proxy, from the headers that the proxy adds to each request.

import type { IncomingHttpHeaders } from 'node:http';
import { isIP } from 'node:net';
import { addressMatcher, isLoopback, plainAddress, type Runtime } from '@partyline/runtime';
import type { Addresses } from './connection.ts';

export interface HttpClient extends Addresses {
  /** Whether the client speaks TLS, to us or to the web proxy. */
  secure: boolean;
  /** Whether the client's requests come through one of `webProxies`. */
  proxied?: boolean;
  /** Whether the client may be using TLS unknown to us, because a proxy on this machine did not say either way. */
  maybeSecure?: boolean;
}

const valuesOf = (header: string | string[] | undefined): string[] =>
  [header ?? []].flat().flatMap((line) => line.split(',').map((value) => value.trim()));

/** Returns the address in a header's value, without the port that some proxies add, or undefined if there is none. */
function addressIn(value: string): string | undefined {
  const address = /^\[(.*)\](?::\d+)?$/.exec(value)?.[1] ?? value.replace(/^([\d.]+):\d+$/, '$1');
  return isIP(address) === 0 ? undefined : plainAddress(address);
}

export class WebProxies {
  readonly includes: (address: string) => boolean;

  constructor(private readonly runtime: Runtime) {
    this.includes = addressMatcher(runtime.settings.webProxies);
  }

  /**
   * Returns who sent a request. The headers are believed only if `peer`, the connection's other end, is a web proxy.
   */
  clientOf(peer: HttpClient, headers: IncomingHttpHeaders): HttpClient {
    const forwardedFor = valuesOf(headers['x-forwarded-for']);
    if (!this.includes(peer.address)) {
      if (forwardedFor.length > 0 && isLoopback(peer.address)) {
        this.runtime.warnRarely(
          `Requests come through a web proxy at ${peer.address}, so all of its users share that address. List it in webProxies.`,
        );
      }
      return peer;
    }
    if (forwardedFor.length === 0) {
      this.runtime.warnRarely(
        `The web proxy at ${peer.address} sends no X-Forwarded-For, so its users share its address.`,
      );
    }

    // Each proxy appends the address that it saw. Entries before the first trusted proxy's could be forged.
    let { address } = peer;
    while (this.includes(address) && forwardedFor.length > 0) {
      const earlier = addressIn(forwardedFor.pop() ?? '');
      if (earlier === undefined) break;
      address = earlier;
    }
    const scheme = valuesOf(headers['x-forwarded-proto']).at(-1)?.toLowerCase();
    const secure = scheme === undefined ? peer.secure : scheme === 'https' || scheme === 'wss';
    return { ...peer, address, secure, proxied: true, maybeSecure: scheme === undefined && isLoopback(peer.address) };
  }
}
