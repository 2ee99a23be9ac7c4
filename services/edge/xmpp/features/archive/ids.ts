// XEP-0359: the id under which an archive holds a message.

import type { Message } from '@partyline/model';
import { type Element, xml } from '../../xml/element.ts';

export const STANZA_IDS = 'urn:xmpp:sid:0';

/** The number finds the message. The rest cannot be guessed, and tells it from one in an earlier room of that name. */
export function archiveId(seq: number, message: Pick<Message, 'id'>): string {
  return `${seq}-${message.id.slice(0, 8)}`;
}

export function seqOf(id: string): number | undefined {
  const digits = /^(\d{1,15})-/.exec(id)?.[1];
  return digits === undefined ? undefined : Number(digits);
}

/** `archive` is the bare JID of the user or room in whose log the message has the number `seq`. */
export function stanzaId(archive: string, seq: number, message: Pick<Message, 'id'>): Element {
  return xml('stanza-id', { xmlns: STANZA_IDS, by: archive, id: archiveId(seq, message) });
}
