import type { AuditView } from '../../routes/audit.ts';
import { follow } from '../api.ts';
import type { Page } from '../page.ts';
import { h } from '../ui/dom.ts';
import { fieldsText, relativeTime } from '../ui/format.ts';
import { List } from '../ui/list.ts';
import { badge, heading } from '../ui/parts.ts';
import { coalesce } from '../ui/timing.ts';

function outcome({ status }: AuditView): HTMLElement {
  if (status === null) return badge('not known', 'warn');
  return status < 400 ? badge('done', 'good') : badge(`refused ${status}`, 'bad');
}

export const auditPage: Page = ({ signal }) => {
  const list = new List<AuditView>({
    route: '/audit',
    columns: {
      Action: ({ action, details }) => [h('code', {}, action), h('small', 'muted', fieldsText(details))],
      Outcome: outcome,
      Token: ({ by }) => by,
      From: ({ address }) => h('code', {}, address),
      When: ({ at }) => relativeTime(at),
    },
    empty: 'Nothing has been done yet.',
    search: ({ by, action, address, details }) => `${by} ${action} ${address} ${fieldsText(details)}`,
  });
  const reload = coalesce(list.reload);
  follow('/events?only=audit', signal, reload, reload);
  return [
    heading('Audit', 'Every change made through the console, the shell or the API, and every use of the inspector.'),
    list.element,
  ];
};
