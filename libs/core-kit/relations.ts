// The rules for replies, edits, retractions and reactions, which are the same in a room and between two people.

import { loggedUser, type Message, type MessageRef, Refusal, type Relation } from '@partyline/model';
import { storable } from './content.ts';
import { isUuid } from './paging.ts';

/**
 * How many of a log's latest entries are searched for an id or a reference. An index on those would slow every
 * message down. An older message can still be named by its number.
 */
const SEARCH_DEPTH = 2000;
const EXCERPT_CHARACTERS = 100;
const MAX_REFERENCE_BYTES = 1024;

export type FoundMessage = Message & { seq?: number };

/** The log in which a relation is being added, limited to what its author may refer to. */
export interface RelatedLog {
  find(ref: MessageRef): Promise<FoundMessage | undefined>;
  latestEditOf(messageId: string): Promise<Message | undefined>;
  /** Whether the author may retract what others wrote. */
  readonly mayModerate: boolean;
}

/** Returns the message with the target of its relation filled in, or refuses it. It writes nothing. */
export async function resolveRelation(message: Message, relation: Relation, log: RelatedLog): Promise<Message> {
  const found = await findOriginal(relation.to, log);
  if (!found) {
    // The words of a reply stand by themselves, so they are not lost over a reference that leads nowhere.
    if (relation.kind === 'reply') return { ...message, relation: undefined };
    throw new Refusal('not-found', 'That message is too old, or has been removed');
  }
  // Authors are compared by id, so a later holder of a guest's name is not the author.
  const isAuthor = found.from.id === message.from.id;
  if (relation.kind === 'edit' && !isAuthor) throw new Refusal('forbidden', 'Only its author can edit a message');
  if (relation.kind === 'retract' && !isAuthor && !log.mayModerate) {
    throw new Refusal('forbidden', "You may not remove somebody else's message");
  }
  const excerpt = relation.kind === 'retract' ? '' : excerptOf((await log.latestEditOf(found.id)) ?? found);
  const { id, reference, from, seq } = found;
  return { ...message, relation: { ...relation, target: { id, reference, from: loggedUser(from), seq, excerpt } } };
}

/** A reference to an edit means the message that was edited. Reactions and retractions cannot be referred to. */
async function findOriginal(ref: MessageRef, log: RelatedLog): Promise<FoundMessage | undefined> {
  const found = await log.find(ref);
  const { kind = 'reply', target } = found?.relation ?? {};
  if (found?.retracted) return undefined;
  if (kind === 'edit' && target) return log.find(target.seq === undefined ? { id: target.id } : { seq: target.seq });
  return kind === 'reply' ? found : undefined;
}

function excerptOf({ text, encrypted }: Message): string {
  return encrypted ? '' : [...text.slice(0, 2 * EXCERPT_CHARACTERS)].slice(0, EXCERPT_CHARACTERS).join('');
}

/** Returns what is left of a message once `retractedId` is retracted. It is that message, or one related to it. */
export function afterRetraction(message: Message, retractedId: string): Message {
  const { id, from, reference, relation } = message;
  if (id === retractedId || relation?.kind === 'edit') return { id, from, reference, text: '', retracted: true };
  return relation?.target
    ? { ...message, relation: { ...relation, target: { ...relation.target, excerpt: '' } } }
    : message;
}

/** Returns the value of a `reference` column. A reference that no column can hold is kept, but cannot be searched for. */
export function searchableReference(reference: string | undefined): string | undefined {
  const fits = reference !== undefined && Buffer.byteLength(reference) <= MAX_REFERENCE_BYTES;
  return fits && storable(reference) === reference ? reference : undefined;
}

/** Which entries of a log can be the one that a `MessageRef` names. Each part that is given must match. */
export interface MessageSearch {
  first: number;
  last: number;
  id?: string;
  reference?: string;
  authorId?: string;
}

/** Returns where and what to search in a log that ends at `head`, or undefined if no entry can match. */
export function searchFor(ref: MessageRef, head: number): MessageSearch | undefined {
  if ('seq' in ref) return Number.isSafeInteger(ref.seq) ? { first: ref.seq, last: ref.seq } : undefined;
  const recent = { first: head - SEARCH_DEPTH + 1, last: head };
  if ('id' in ref) return isUuid(ref.id) ? { ...recent, id: ref.id } : undefined;
  const { reference, authorId } = ref;
  const isFindable = searchableReference(reference) !== undefined && (authorId === undefined || isUuid(authorId));
  return isFindable ? { ...recent, reference, authorId } : undefined;
}
