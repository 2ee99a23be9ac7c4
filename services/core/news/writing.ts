import { acceptRemark, type Core, checkSize, storable } from '@partyline/core-kit';
import { Refusal, requireRight, SERVER_USER, type User, type Writing } from '@partyline/model';

export function acceptText(core: Core, what: string, text: string): string {
  checkSize(what, text, core.settings.limits.textBytes);
  return storable(text);
}

/** What is stored of a post or an article. */
export function acceptWriting(
  core: Core,
  { actor, author, at, text }: Writing & { actor: User },
): { author: string; at: Date; text: string } {
  requireRight(actor, 'postNews');
  if ((author ?? at) !== undefined && actor.id !== SERVER_USER.id) {
    throw new Refusal('forbidden', 'You can post only in your own name');
  }
  return {
    author: acceptRemark("An author's name", author ?? actor.name),
    at: new Date(at ?? Date.now()),
    text: acceptText(core, 'A post', text),
  };
}
