// XEP-0156: how a web client finds BOSH and WebSocket.

import type { WebFile } from '@partyline/runtime';
import { xml } from '../xml/element.ts';

export const BOSH_PATH = '/http-bind';
export const WEBSOCKET_PATH = '/xmpp-websocket';

export function webSocketUrl(baseUrl: string): string {
  return baseUrl.replace(/^http/, 'ws') + WEBSOCKET_PATH;
}

export function hostMeta(path: string, baseUrl: string): WebFile | undefined {
  const links = [
    { rel: 'urn:xmpp:alt-connections:xbosh', href: baseUrl + BOSH_PATH },
    { rel: 'urn:xmpp:alt-connections:websocket', href: webSocketUrl(baseUrl) },
  ];
  if (path === '/.well-known/host-meta.json') {
    return { headers: { 'content-type': 'application/json' }, body: Buffer.from(JSON.stringify({ links })) };
  }
  if (path !== '/.well-known/host-meta') return undefined;
  const xrd = xml(
    'XRD',
    { xmlns: 'http://docs.oasis-open.org/ns/xri/xrd-1.0' },
    ...links.map((link) => xml('Link', link)),
  );
  const body = Buffer.from(`<?xml version='1.0' encoding='utf-8'?>${xrd}`);
  return { headers: { 'content-type': 'application/xrd+xml' }, body };
}
