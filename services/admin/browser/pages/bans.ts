import type { BanView } from '../../routes/bans.ts';
import { path, send } from '../api.ts';
import type { Page } from '../page.ts';
import { field, showForm } from '../ui/dialog.ts';
import { h } from '../ui/dom.ts';
import { relativeTime } from '../ui/format.ts';
import { List } from '../ui/list.ts';
import { changeButton, heading } from '../ui/parts.ts';

const HOUR_MS = 3_600_000;
const HOURS = { '0': 'Until lifted', '1': 'An hour', '24': 'A day', '168': 'A week', '720': '30 days' };

/** Opens the form for a ban. `seenAt` is only shown as a hint, since a whole classroom may share that address. */
export function askToBan(name = '', seenAt?: string, after?: () => unknown): void {
  showForm({
    title: 'Ban',
    about: 'Give a name, an address or both. Their sessions end at once, on every protocol.',
    fields: {
      name: field.text('Name', { value: name }),
      address: field.text('Address or range', {
        hint: seenAt ? `This session is at ${seenAt}` : 'Such as 203.0.113.7 or 203.0.113.0/24',
      }),
      reason: field.text('Reason', { hint: 'They are told this' }),
      hours: field.choice('How long', HOURS),
    },
    verb: 'Ban',
    danger: true,
    submit: ({ name, address, reason, hours }) =>
      send('POST', '/bans', {
        name: name.trim() || undefined,
        address: address.trim() || undefined,
        reason: reason || undefined,
        until: hours === '0' ? undefined : new Date(Date.now() + Number(hours) * HOUR_MS),
      }),
    done: 'Banned',
    after,
  });
}

export const bansPage: Page = () => {
  const list: List<BanView> = new List({
    route: '/bans',
    columns: {
      Banned: ({ name, address }) => [name, ' ', address && h('code', {}, address)],
      Reason: ({ reason }) => reason,
      Since: ({ createdAt }) => relativeTime(createdAt),
      Ends: ({ until }) => (until ? relativeTime(until) : 'when lifted'),
    },
    actions: ({ id }) => changeButton('Lift', () => send('DELETE', path`/bans/${id}`).then(list.reload)),
    empty: 'Nobody is banned.',
    search: ({ name, address, reason }) => [name, address, reason].join(' '),
    order: (a, b) => b.createdAt.localeCompare(a.createdAt),
  });
  const add = changeButton('New ban', () => askToBan('', undefined, list.reload), 'primary');
  return [heading('Bans', 'Names and addresses that no protocol lets in.', add), list.element];
};
