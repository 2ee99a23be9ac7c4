import type { LiveEvent } from '../../routes/events.ts';
import type { MessageView } from '../../routes/messages.ts';
import type { AffiliatedView, OccupantView } from '../../routes/occupants.ts';
import type { RoomView } from '../../routes/rooms.ts';
import { follow, get, type ListPage, path, send, withQuery } from '../api.ts';
import { confirmRemoval, field, showForm } from '../ui/dialog.ts';
import { h } from '../ui/dom.ts';
import { Feed, line } from '../ui/feed.ts';
import { clockTime } from '../ui/format.ts';
import { List } from '../ui/list.ts';
import {
  badge,
  breadcrumbs,
  button,
  card,
  changeButton,
  heading,
  navigate,
  protocolTag,
  withErrorToast,
} from '../ui/parts.ts';
import { coalesce } from '../ui/timing.ts';
import { askForSettings, traitsOf } from './room-settings.ts';

const PAGE_SIZE = 100;
const AFFILIATIONS = { member: 'Member', admin: 'Admin', owner: 'Owner', outcast: 'Banned from the room' };

function messageLine({ from, text, at }: MessageView): HTMLElement {
  const date = new Date(at);
  const day = date.toDateString() === new Date().toDateString() ? '' : `${date.toLocaleDateString()} `;
  return line(day + clockTime(at), h('b', {}, from), ' ', text);
}

/** Shows a room's messages. They always come from the stored history, so that a lost event leaves no gap. */
class History {
  readonly feed = new Feed('Messages', 'Nothing has been said here.', 5000);
  readonly earlier = button('Earlier', () => this.readEarlier());
  #before: string | undefined;
  #newest = 0;

  constructor(private readonly route: string) {}

  async readEarlier(): Promise<void> {
    const cursor = this.#before;
    const { items, next } = await get<ListPage<MessageView>>(this.route, { order: 'newest', limit: PAGE_SIZE, cursor });
    if (cursor !== this.#before) return;
    this.#before = next ?? undefined;
    this.earlier.hidden = next === null;
    if (cursor === undefined) this.#add(items.reverse());
    else this.feed.element.prepend(...items.reverse().map(messageLine));
  }

  async readLater(): Promise<void> {
    for (let more = true; more; ) {
      const { items, next } = await get<ListPage<MessageView>>(this.route, { cursor: this.#newest, limit: 1000 });
      this.#add(items);
      more = next !== null;
    }
  }

  #add(messages: MessageView[]): void {
    for (const message of messages.filter(({ seq }) => seq > this.#newest)) {
      this.feed.add(messageLine(message));
      this.#newest = message.seq;
    }
  }
}

function composer(route: string): HTMLElement {
  const text = h('input', { placeholder: 'Say something as the server', ariaLabel: 'Message', required: true });
  const onsubmit = (event: Event): Promise<void> => {
    event.preventDefault();
    const said = text.value;
    text.value = '';
    return withErrorToast(() =>
      send('POST', route, { text: said }).catch((error) => {
        text.value ||= said;
        throw error;
      }),
    );
  };
  return h('form', { className: 'composer changes', onsubmit }, text, h('button', {}, 'Send'));
}

function occupantList(route: string): List<OccupantView> {
  const kick = (name: string): void =>
    showForm({
      title: `Kick ${name}?`,
      fields: { reason: field.text('Reason') },
      verb: 'Kick',
      danger: true,
      submit: ({ reason }) =>
        send('DELETE', withQuery(route + path`/occupants/${name}`, { reason: reason || undefined })),
    });
  return new List({
    route: `${route}/occupants`,
    columns: {
      Name: ({ name, role }) => [name, ' ', role !== 'participant' && badge(role)],
      Protocol: ({ protocol }) => protocolTag(protocol),
    },
    actions: ({ name }) => changeButton('Kick', () => kick(name), 'danger'),
    empty: 'Nobody is here.',
    order: (a, b) => a.name.localeCompare(b.name),
  });
}

function affiliationsCard(route: string): HTMLElement {
  const set = (name: string, affiliation: string): Promise<unknown> =>
    send('PUT', route + path`/affiliations/${name}`, { affiliation });
  const list: List<AffiliatedView> = new List({
    route: Object.keys(AFFILIATIONS).map((affiliation) => withQuery(`${route}/affiliations`, { affiliation })),
    columns: {
      Name: ({ name }) => name,
      Standing: ({ affiliation }) => (affiliation === 'outcast' ? badge('banned', 'bad') : badge(affiliation)),
    },
    actions: ({ name }) => name !== 'server' && changeButton('Remove', () => set(name, 'none').then(list.reload)),
    empty: 'Nobody has a standing here.',
  });
  const add = (): void =>
    showForm({
      title: 'Give a standing',
      fields: { name: field.text('Name', { required: true }), affiliation: field.choice('Standing', AFFILIATIONS) },
      verb: 'Save',
      submit: ({ name, affiliation }) => set(name, affiliation),
      after: list.reload,
    });
  return card('Members and bans', changeButton('Add', add), list.element);
}

export async function roomPage(wanted: string, signal: AbortSignal): Promise<Node[]> {
  const room = await get<RoomView>(path`/rooms/${wanted}`);
  const route = path`/rooms/${room.name}`;
  const history = new History(`${route}/messages`);
  const occupants = occupantList(route);
  await history.readEarlier();
  history.feed.element.classList.add('tall');

  const readLater = coalesce(() => withErrorToast(() => history.readLater()), 100);
  const reloadOccupants = coalesce(occupants.reload);
  const receive = (event: LiveEvent): void => {
    if ('room' in event && event.room === room.name) (event.type === 'room.message' ? readLater : reloadOccupants)();
  };
  follow('/events?only=room', signal, receive, () => {
    readLater();
    reloadOccupants();
  });

  const remove = (): void =>
    confirmRemoval(
      `Delete ${room.name}?`,
      'Everyone is put out, and its history is gone for good.',
      () => send('DELETE', route),
      () => navigate('/rooms'),
    );
  return [
    heading(
      breadcrumbs('Rooms', '/rooms', [room.name]),
      [room.topic || 'No topic.', traitsOf(room)],
      room.name !== 'lobby' && changeButton('Delete', remove, 'danger'),
      changeButton('Settings', () => askForSettings(room), 'primary'),
    ),
    h(
      'div',
      'columns wide-first',
      card('Messages', history.earlier, history.feed.element, composer(`${route}/messages`)),
      h('div', 'stack', card('Here now', null, occupants.element), affiliationsCard(route)),
    ),
  ];
}
