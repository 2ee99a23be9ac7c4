import { LOBBY } from '@partyline/model';
import { type WebFile, webFiles } from '@partyline/runtime';
import type { Xmpp } from '../xmpp.ts';

/** Returns the web chat's files by URL path, with `/chat.json`, which holds what it must know before it connects. */
export async function webChatFiles(xmpp: Xmpp): Promise<Map<string, WebFile>> {
  const { runtime, settings } = xmpp.edge;
  if (!settings.webChat) return new Map();
  const { serverName, guests } = runtime.settings;
  const facts = {
    serverName,
    domain: xmpp.domain,
    lobby: xmpp.roomAddress(LOBBY),
    guests,
    registration: runtime.registrationOpen,
  };
  const headers = { 'content-type': 'application/json', 'cache-control': 'no-cache' };
  return (await webFiles('xmpp')).set('/chat.json', { headers, body: Buffer.from(JSON.stringify(facts)) });
}
