import type { SessionView } from '../../routes/sessions.ts';
import { follow, path, send, withQuery } from '../api.ts';
import type { Page } from '../page.ts';
import { field, showForm } from '../ui/dialog.ts';
import { h } from '../ui/dom.ts';
import { relativeTime } from '../ui/format.ts';
import { List } from '../ui/list.ts';
import { badge, breadcrumbs, changeButton, heading, link, navigate, protocolTag } from '../ui/parts.ts';
import { coalesce } from '../ui/timing.ts';
import { askToBan } from './bans.ts';

export function askToBroadcast(): void {
  showForm({
    title: 'Broadcast',
    about: 'Everyone who is signed in sees it as a notice from the server.',
    fields: { text: field.text('Text', { type: 'long', required: true }) },
    verb: 'Send',
    submit: (body) => send('POST', '/broadcasts', body),
    done: 'Sent',
  });
}

export function askToMessage(to: string): void {
  showForm({
    title: `Message to ${to}`,
    fields: { text: field.text('Text', { type: 'long', required: true }) },
    verb: 'Send',
    submit: ({ text }) => send('POST', '/messages', { to, text }),
    done: 'Sent',
  });
}

function askToDisconnect({ id, name }: SessionView): void {
  showForm({
    title: `Disconnect ${name}?`,
    about: 'They can sign in again.',
    verb: 'Disconnect',
    danger: true,
    submit: () => send('DELETE', path`/sessions/${id}`),
  });
}

export const sessionsPage: Page = ({ args, signal }) => {
  const list = new List<SessionView>({
    route: withQuery('/sessions', { protocol: args[0] }),
    columns: {
      Name: ({ name, role, availability }) => [
        role === 'guest' ? name : link(path`/accounts/${name}`, name),
        availability && availability !== 'online' && [' ', badge(availability, 'warn')],
      ],
      Protocol: ({ protocol }) => protocolTag(protocol),
      Role: ({ role }) => role,
      Address: ({ address }) => h('code', {}, address),
      'Signed in': ({ openedAt }) => relativeTime(openedAt),
    },
    actions: (session) => [
      changeButton('Message', () => askToMessage(session.name)),
      changeButton('Inspect', () => navigate(path`/inspector/${session.id}/${session.name}`)),
      changeButton('Disconnect', () => askToDisconnect(session), 'danger'),
      changeButton('Ban', () => askToBan(session.name, session.address), 'danger'),
    ],
    empty: 'Nobody is signed in.',
    search: ({ name, protocol, address, role }) => `${name} ${protocol} ${address} ${role}`,
    order: (a, b) => a.name.localeCompare(b.name),
  });
  const reload = coalesce(list.reload);
  follow('/events?only=session', signal, reload, reload);
  return [
    heading(
      breadcrumbs('Sessions', '/sessions', args),
      'Who is signed in right now.',
      changeButton('Broadcast', askToBroadcast, 'primary'),
    ),
    list.element,
  ];
};
