import type { SessionView } from '../../routes/sessions.ts';
import { follow, path, send, withQuery } from '../api.ts';
import type { Page } from '../page.ts';
import { ask, field } from '../ui/dialog.ts';
import { h } from '../ui/dom.ts';
import { when } from '../ui/format.ts';
import { List } from '../ui/list.ts';
import { badge, change, go, heading, link, protocolTag, trail } from '../ui/parts.ts';
import { gathered } from '../ui/timing.ts';
import { askToBan } from './bans.ts';

export function askToBroadcast(): void {
  ask({
    title: 'Broadcast',
    about: 'Everyone who is signed in sees it as a notice from the server.',
    fields: { text: field.text('Text', { type: 'long', required: true }) },
    verb: 'Send',
    submit: (body) => send('POST', '/broadcasts', body),
    done: 'Sent',
  });
}

export function askToMessage(to: string): void {
  ask({
    title: `Message to ${to}`,
    fields: { text: field.text('Text', { type: 'long', required: true }) },
    verb: 'Send',
    submit: ({ text }) => send('POST', '/messages', { to, text }),
    done: 'Sent',
  });
}

function askToDisconnect({ id, name }: SessionView): void {
  ask({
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
      'Signed in': ({ openedAt }) => when(openedAt),
    },
    actions: (session) => [
      change('Message', () => askToMessage(session.name)),
      change('Inspect', () => go(path`/inspector/${session.id}/${session.name}`)),
      change('Disconnect', () => askToDisconnect(session), 'danger'),
      change('Ban', () => askToBan(session.name, session.address), 'danger'),
    ],
    empty: 'Nobody is signed in.',
    search: ({ name, protocol, address, role }) => `${name} ${protocol} ${address} ${role}`,
    order: (a, b) => a.name.localeCompare(b.name),
  });
  const reload = gathered(list.reload);
  follow('/events?only=session', signal, reload, reload);
  return [
    heading(
      trail('Sessions', '/sessions', args),
      'Who is signed in right now.',
      change('Broadcast', askToBroadcast, 'primary'),
    ),
    list.element,
  ];
};
