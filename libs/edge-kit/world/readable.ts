// Decides what a session is shown of a message. Rooms and inboxes both ask here, so every protocol follows one rule.

import type { Message, Relation } from '@partyline/model';
import { clip, oneLine } from '../wire/text.ts';

const QUOTE_BYTES = 60;

/** What a protocol can show besides plain text. A listener that says nothing gets only plain text. */
export interface Abilities {
  /** The relations that it shows in its own way. The others reach it as plain text. */
  readonly relations?: readonly Relation['kind'][];
  /** Returns whether it can show a message whose content is not in its text: one without text, or an encrypted one. */
  showsPayload?(message: Message): boolean;
}

/**
 * Returns the message as this reader should see it, or undefined if the reader can be shown nothing of it.
 * `placeholder` is true when the reader gets only the text that stands in for encrypted content.
 */
export function readableBy<Shown extends Message>(
  reader: Abilities,
  message: Shown,
): { message: Shown; placeholder: boolean } | undefined {
  const { relation, text, encrypted } = message;
  if (message.retracted) return undefined;
  if (relation && !reader.relations?.includes(relation.kind)) {
    // A payload would describe the relation a second time, in a form that the reader has not asked for.
    const plain = { ...message, text: relationAsText(relation, text), relation: undefined };
    return readableBy(reader, encrypted ? plain : { ...plain, native: undefined });
  }
  const isPlain = (text !== '' || relation !== undefined) && !encrypted;
  if (isPlain || reader.showsPayload?.(message)) return { message, placeholder: false };
  return text === '' ? undefined : { message, placeholder: true };
}

/** Words a relation for a protocol that has only plain text. The result is empty if there is nothing to say. */
export function relationAsText(relation: Relation, text: string): string {
  const excerpt = oneLine(relation.target?.excerpt ?? '');
  const start = clip(excerpt, QUOTE_BYTES);
  const quote = excerpt === '' ? 'a message' : `"${start}${start === excerpt ? '' : '...'}"`;
  switch (relation.kind) {
    case 'reply':
      return text === '' ? '' : `(re ${quote}) ${text}`;
    case 'edit':
      return text === '' ? '' : `(edited) ${text}`;
    case 'retract':
      return '/me removed a message';
    case 'react':
      return relation.emojis.length === 0 ? '' : `/me reacted with ${relation.emojis.join(' ')} to ${quote}`;
  }
}
