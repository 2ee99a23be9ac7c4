import type { ListingView, ServerAccountView } from '../../routes/servers.ts';
import { path, send } from '../api.ts';
import type { Page } from '../page.ts';
import { confirmRemoval, field, showForm } from '../ui/dialog.ts';
import { type Child, h } from '../ui/dom.ts';
import { relativeTime } from '../ui/format.ts';
import { List } from '../ui/list.ts';
import { badge, card, changeButton, heading, protocolTag } from '../ui/parts.ts';
import { every } from '../ui/timing.ts';

/** The protocols that have a tracker, a name server or a server list. */
const NETWORKS = ['hotline', 'pdu', 'ed2k'];

const nameCell = ({ name, description }: ListingView | ServerAccountView): Child => [
  name,
  description && h('small', 'muted', description),
];

function addressCell({ address, port }: ListingView | ServerAccountView): Child {
  if (address === null) return null;
  return address === '' ? `this server, port ${port}` : h('code', {}, `${address}:${port}`);
}

function askForDetails(known: ServerAccountView | undefined, after: () => unknown): void {
  showForm({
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
  const listings = new List<ListingView>({
    route: NETWORKS.map((network) => `/listings?network=${network}`),
    columns: {
      Server: nameCell,
      Protocol: ({ network }) => protocolTag(network),
      Address: addressCell,
      Users: ({ userCount }) => userCount,
      Expires: ({ expiresAt }) => relativeTime(expiresAt),
    },
    empty: 'No server has registered.',
    search: ({ name, description, address, network }) => `${name} ${description} ${address} ${network}`,
  });
  const reload = (): Promise<unknown> => Promise.all([listings.reload(), accounts.reload()]);
  const remove = ({ id, name }: ServerAccountView): void =>
    confirmRemoval(`Delete ${name}?`, 'Its ratings go with it.', () => send('DELETE', path`/servers/${id}`), reload);
  const accounts = new List<ServerAccountView>({
    route: '/servers?all=true',
    columns: {
      Server: nameCell,
      Protocol: ({ network }) => protocolTag(network),
      Address: addressCell,
      Rating: ({ rating }) => rating && `${rating.toFixed(1)} of 5`,
      State: ({ online }) => (online ? badge('listed', 'good') : badge('offline')),
    },
    actions: (server) => [
      changeButton('Edit', () => askForDetails(server, reload)),
      changeButton('Delete', () => remove(server), 'danger'),
    ],
    empty: 'No server has an account.',
  });
  every(10_000, signal, listings.reload);
  return [
    heading(
      'Directory',
      'The servers that our trackers tell clients about.',
      changeButton('New server account', () => askForDetails(undefined, reload), 'primary'),
    ),
    card('Listed now', null, listings.element),
    card('Server accounts', null, accounts.element),
  ];
};
