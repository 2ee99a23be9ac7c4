import type { RoomView } from '../../routes/rooms.ts';
import { path, send } from '../api.ts';
import { field, showForm } from '../ui/dialog.ts';
import type { Child } from '../ui/dom.ts';
import { badge, navigate, redraw } from '../ui/parts.ts';

export function traitsOf({ hasPassword, membersOnly, moderated, hidden, persistent }: RoomView): Child {
  const traits = { password: hasPassword, 'members only': membersOnly, moderated, hidden, temporary: !persistent };
  return Object.entries(traits).map(([trait, holds]) => holds && [' ', badge(trait)]);
}

/** Opens the form for a room's settings. Without a room, the form creates one. */
export function askForSettings(room?: RoomView): void {
  let savedName = '';
  showForm({
    title: room ? `Settings of ${room.name}` : 'New room',
    fields: {
      name: field.text('Name', { value: room?.name, required: true }),
      topic: field.text('Topic', { value: room?.topic }),
      title: field.text('Title', { value: room?.title }),
      description: field.text('Description', { value: room?.description }),
      limit: field.text('Most people', { value: String(room?.limit ?? ''), type: 'number' }),
      password: field.text(room?.hasPassword ? 'New password' : 'Password', { type: 'password' }),
      ...(room?.hasPassword && { unlocked: field.toggle('Remove the password') }),
      persistent: field.toggle('Stays when empty', room?.persistent ?? true),
      membersOnly: field.toggle('Members only', room?.membersOnly),
      moderated: field.toggle('Only members speak', room?.moderated),
      hidden: field.toggle('Hidden from lists', room?.hidden),
      anyoneSetsTopic: field.toggle('Anyone sets the topic', room?.anyoneSetsTopic),
      anyoneInvites: field.toggle('Anyone invites', room?.anyoneInvites),
    },
    verb: room ? 'Save' : 'Create',
    async submit({ limit, password, unlocked, ...rest }) {
      const values = {
        ...rest,
        limit: limit ? Number(limit) : null,
        password: unlocked ? null : password || undefined,
      };
      // Only changed fields are sent, because everyone in the room is told of each field that the server gets.
      const changed = Object.entries(values).filter(([name, value]) => value !== room?.[name as keyof RoomView]);
      const saved = await send<RoomView>(
        room ? 'PATCH' : 'POST',
        room ? path`/rooms/${room.name}` : '/rooms',
        Object.fromEntries(changed),
      );
      savedName = saved.name;
    },
    after: () => (savedName === room?.name ? redraw() : navigate(path`/rooms/${savedName}`)),
  });
}
