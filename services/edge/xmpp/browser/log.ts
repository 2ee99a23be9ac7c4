import type { Conversation, Line } from './chat.ts';
import { avatar, byId, coloured, element, withLinks } from './dom.ts';

const SAME_TURN_MS = 5 * 60_000;
const NEAR_END_PX = 80;

const log = byId('log');

function timeOf(at: Date): HTMLElement {
  const today = at.toDateString() === new Date().toDateString();
  const text = at.toLocaleString([], { timeStyle: 'short', dateStyle: today ? undefined : 'medium' });
  return element('time', { dateTime: at.toISOString() }, text);
}

const isAction = ({ text }: Line): boolean => text.startsWith('/me ');

function rowFor(line: Line, previous: Line | undefined): HTMLElement {
  const { kind, from = '', text, at } = line;
  const name = coloured(element('b', {}, from), from);
  if (kind !== 'speech' || isAction(line)) {
    const words = withLinks(kind === 'speech' ? text.slice('/me '.length) : text);
    return element('p', { className: kind === 'speech' ? 'action' : kind }, from !== '' && name, from && ' ', ...words);
  }
  const goesOn =
    previous?.kind === kind && previous.from === from && !isAction(previous) && +at - +previous.at < SAME_TURN_MS;
  const speaker = goesOn ? [] : [avatar(from), element('header', {}, name, timeOf(at))];
  return element(
    'article',
    { className: goesOn ? 'more' : '' },
    ...speaker,
    element('p', { dir: 'auto' }, ...withLinks(text)),
  );
}

export function scrollToEnd(): void {
  log.scrollTop = log.scrollHeight;
}

export function showLog({ lines }: Conversation): void {
  log.replaceChildren(...lines.map((line, index) => rowFor(line, lines[index - 1])));
  scrollToEnd();
}

/** Adds a line to the log. Someone who has scrolled back to read keeps their place. */
export function addToLog({ lines }: Conversation, line: Line): void {
  const following = log.scrollHeight - log.scrollTop - log.clientHeight < NEAR_END_PX;
  log.append(rowFor(line, lines.at(-2)));
  if (log.childElementCount > lines.length) log.firstElementChild?.remove();
  if (following) scrollToEnd();
}
