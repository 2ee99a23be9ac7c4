import type { LiveEvent } from '../../routes/events.ts';
import { follow, path } from '../api.ts';
import type { Page } from '../page.ts';
import { field } from '../ui/dialog.ts';
import { type Child, h } from '../ui/dom.ts';
import { Feed, line } from '../ui/feed.ts';
import { clockTime, fieldsText } from '../ui/format.ts';
import { card, heading, link, protocolTag } from '../ui/parts.ts';

const who = (name: string): HTMLElement => h('b', {}, name);
const muted = (text: string): HTMLElement => h('span', 'muted', text);
const where = (room: string): HTMLElement => link(path`/rooms/${room}`, room);

function describeEvent(event: LiveEvent): Child {
  switch (event.type) {
    case 'session.opened':
      return [who(event.session.name), muted(' signed in on '), protocolTag(event.session.protocol)];
    case 'session.closed':
      return [who(event.session.name), muted(' signed out of '), protocolTag(event.session.protocol)];
    case 'session.updated':
      return [who(event.session.name), muted(` is ${event.session.availability ?? 'not shown as online'}`)];
    case 'room.message':
      return [who(event.from), muted(' in '), where(event.room), muted(': '), event.text];
    case 'room.topic':
      return [who(event.from), muted(' set the topic of '), where(event.room), muted(': '), event.text];
    case 'room.join':
    case 'room.leave':
      return [who(event.name), muted(event.type === 'room.join' ? ' entered ' : ' left '), where(event.room)];
    case 'audit':
      return [who(event.by), muted(' used '), h('code', {}, event.action), muted(` ${fieldsText(event.details)}`)];
  }
}

export function showEvents(
  feed: Feed,
  signal: AbortSignal,
  also?: (event: LiveEvent) => void,
  catchUp?: () => void,
): void {
  const receive = (event: LiveEvent): void => {
    const element = line(clockTime(event.at), describeEvent(event));
    element.dataset.source = event.type.split('.')[0];
    feed.add(element);
    also?.(event);
  };
  follow('/events', signal, receive, () => {
    feed.element.dataset.live = '';
    catchUp?.();
  });
}

export const eventsPage: Page = ({ signal }) => {
  const feed = new Feed('Events', 'Nothing has happened since you opened this page.', 1000);
  const switches = Object.entries({ session: 'Sessions', room: 'Rooms', audit: 'Operators' }).map(([source, label]) => {
    const { element, read } = field.toggle(label, true);
    element.onchange = () => feed.element.classList.toggle(`without-${source}`, !read());
    return element;
  });
  feed.element.classList.add('tall');
  showEvents(feed, signal);
  return [
    heading('Events', 'Sessions, rooms and operators, as it happens. Direct messages are not shown.'),
    card('Live', switches, feed.element),
  ];
};
