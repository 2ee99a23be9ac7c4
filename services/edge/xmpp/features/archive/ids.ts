// Stanza ids (XEP-0359): the id under which an archive holds a message.

import type { Message } from '@partyline/model';
import { type Element, xml } from '../../xml/element.ts';

export const STANZA_IDS = 'urn:xmpp:sid:0';

/**
 * Returns a message's id in an archive. The number at its start finds the message. The rest cannot be guessed, and
 * tells the message from one with the same number in an earlier room of that name.
 */
export function archiveId(seq: number, message: Pick<Message, 'id'>): string {
  return `${seq}-${message.id.slice(0, 8)}`;
}

export function seqOf(id: string): number | undefined {
  const digits = /^(\d{1,15})-/.exec(id)?.[1];
  return digits === undefined ? undefined : Number(digits);
}

/** Returns the `stanza-id` element. `archive` is the bare JID of the user or room in whose log the message is `seq`. */
export function stanzaId(archive: string, seq: number, message: Pick<Message, 'id'>): Element {
  return xml('stanza-id', { xmlns: STANZA_IDS, by: archive, id: archiveId(seq, message) });
}
