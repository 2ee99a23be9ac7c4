// Learns who is behind a web proxy, from the headers that the proxy adds to each request.

import type { IncomingHttpHeaders } from 'node:http';
import { isIP } from 'node:net';
import { addressMatcher, isLoopback, plainAddress, type Runtime } from '@partyline/runtime';
import type { Addresses } from './connection.ts';

export interface HttpClient extends Addresses {
  /** Whether it speaks TLS, to us or to the web proxy. */
  secure: boolean;
  /** Whether its requests come through one of `webProxies`. */
  proxied?: boolean;
  /** Set when a proxy on this machine did not say whether the client uses TLS, and so may have ended it. */
  maybeSecure?: boolean;
}

const valuesOf = (header: string | string[] | undefined): string[] =>
  [header ?? []].flat().flatMap((line) => line.split(',').map((value) => value.trim()));

/** Some proxies write a port after the address. Returns undefined for anything that is not an address. */
function addressIn(value: string): string | undefined {
  const address = /^\[(.*)\](?::\d+)?$/.exec(value)?.[1] ?? value.replace(/^([\d.]+):\d+$/, '$1');
  return isIP(address) === 0 ? undefined : plainAddress(address);
}

export class WebProxies {
  readonly includes: (address: string) => boolean;

  constructor(private readonly runtime: Runtime) {
    this.includes = addressMatcher(runtime.settings.webProxies);
  }

  /** `peer` is the other end of the connection. Its headers are believed only if it is a listed proxy. */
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

    // Each proxy appends the address that it saw. Whatever stands before the first proxy's entry is the client's claim.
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
