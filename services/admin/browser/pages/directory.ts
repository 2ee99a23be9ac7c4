import { path, send } from '../api.ts';
import type { Page } from '../types.ts';
import { ask, confirmRemoval, field } from '../ui/dialog.ts';
import { type Child, h } from '../ui/dom.ts';
import { when } from '../ui/format.ts';
import { List } from '../ui/list.ts';
import { badge, card, change, every, heading, protocolTag } from '../ui/parts.ts';

/** The protocols that have a tracker, a name server or a server list. */
const NETWORKS = ['hotline', 'pdu', 'ed2k'];

interface Listed {
  name: string;
  description: string;
  address: string | null;
  port: number | null;
}

interface ServerAccount extends Listed {
  id: string;
  network: string;
  searchable: boolean;
  online: boolean;
  rating: number | null;
}

const nameCell = ({ name, description }: Listed): Child => [name, description && h('small', 'muted', description)];

function addressCell({ address, port }: Listed): Child {
  if (address === null) return null;
  return address === '' ? `this server, port ${port}` : h('code', {}, `${address}:${port}`);
}

function askForDetails(known: ServerAccount | undefined, after: () => unknown): void {
  ask({
    title: known ? `Edit ${known.name}` : 'New server account',
    fields: {
      name: field.text('Name', { value: known?.name, required: true }),
      password: field.text(known ? 'New password' : 'Password', { type: 'password', required: !known }),
      description: field.text('Description', { value: known?.description }),
      network: field.choice(
        'Protocol',
        Object.fromEntries([...NETWORKS, known?.network ?? 'hotline'].map((name) => [name, name])),
        known?.network,
      ),
      address: field.text('IP address', { value: known?.address ?? '' }),
      port: field.text('Port', { value: String(known?.port ?? ''), type: 'number' }),
      searchable: field.toggle('Found by searches', known?.searchable ?? true),
      online: field.toggle('Listed for 15 minutes', known?.online),
    },
    verb: 'Save',
    submit: ({ password, address, port, ...rest }) =>
      send(known ? 'PATCH' : 'POST', known ? path`/servers/${known.id}` : '/servers', {
        ...rest,
        password: password || undefined,
        address: address || undefined,
        port: Number(port) || undefined,
      }),
    after,
  });
}

export const directoryPage: Page = ({ signal }) => {
  const listings = new List<Listed & { network: string; userCount: number; expiresAt: string }>({
    route: NETWORKS.map((network) => `/listings?network=${network}`),
    columns: {
      Server: nameCell,
      Protocol: ({ network }) => protocolTag(network),
      Address: addressCell,
      Users: ({ userCount }) => userCount,
      Expires: ({ expiresAt }) => when(expiresAt),
    },
    empty: 'No server has registered.',
    search: ({ name, description, address, network }) => `${name} ${description} ${address} ${network}`,
  });
  const reload = (): Promise<unknown> => Promise.all([listings.reload(), accounts.reload()]);
  const remove = ({ id, name }: ServerAccount): void =>
    confirmRemoval(`Delete ${name}?`, 'Its ratings go with it.', () => send('DELETE', path`/servers/${id}`), reload);
  const accounts = new List<ServerAccount>({
    route: '/servers?all=true',
    columns: {
      Server: nameCell,
      Protocol: ({ network }) => protocolTag(network),
      Address: addressCell,
      Rating: ({ rating }) => rating && `${rating.toFixed(1)} of 5`,
      State: ({ online }) => (online ? badge('listed', 'good') : badge('offline')),
    },
    actions: (server) => [
      change('Edit', () => askForDetails(server, reload)),
      change('Delete', () => remove(server), 'danger'),
    ],
    empty: 'No server has an account.',
  });
  every(10_000, signal, listings.reload);
  return [
    heading(
      'Directory',
      'The servers that our trackers tell clients about.',
      change('New server account', () => askForDetails(undefined, reload), 'primary'),
    ),
    card('Listed now', null, listings.element),
    card('Server accounts', null, accounts.element),
  ];
};
