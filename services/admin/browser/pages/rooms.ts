import type { RoomView } from '../../routes/rooms.ts';
import { path } from '../api.ts';
import type { Page } from '../page.ts';
import { relativeTime } from '../ui/format.ts';
import { List } from '../ui/list.ts';
import { changeButton, heading, link } from '../ui/parts.ts';
import { roomPage } from './room.ts';
import { askForSettings, traitsOf } from './room-settings.ts';

export const roomsPage: Page = ({ args: [name], signal }) => {
  if (name !== undefined) return roomPage(name, signal);
  const list = new List<RoomView>({
    route: '/rooms',
    columns: {
      Name: (room) => [link(path`/rooms/${room.name}`, room.name), traitsOf(room)],
      Topic: ({ topic }) => topic,
      People: ({ occupants, limit }) => (limit ? `${occupants} of ${limit}` : occupants),
      Created: ({ createdAt }) => relativeTime(createdAt),
    },
    empty: 'There are no rooms.',
    search: ({ name, topic, title }) => `${name} ${topic} ${title}`,
  });
  const about = 'The lobby is the public chat of every protocol that has only one.';
  return [
    heading(
      'Rooms',
      about,
      changeButton('New room', () => askForSettings(), 'primary'),
    ),
    list.element,
  ];
};
