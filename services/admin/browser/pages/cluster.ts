import type { ProcessView } from '../../routes/cluster.ts';
import type { Page } from '../page.ts';
import { h } from '../ui/dom.ts';
import { bytes, relativeTime } from '../ui/format.ts';
import { List } from '../ui/list.ts';
import { badge, heading } from '../ui/parts.ts';
import { every } from '../ui/timing.ts';

export const clusterPage: Page = ({ signal }) => {
  const list = new List<ProcessView>({
    route: '/processes',
    columns: {
      Process: ({ hostname, pid, version }) => [hostname, h('small', 'muted', `pid ${pid}, ${version}`)],
      State: ({ ready, checks }) =>
        ready
          ? badge('ready', 'good')
          : Object.keys(checks).map((name) => !checks[name] && badge(`${name} fails`, 'bad')),
      Services: ({ services }) =>
        h(
          'div',
          'names',
          services.map((name) => badge(name)),
        ),
      Sessions: ({ sessions }) => sessions,
      Memory: ({ memoryBytes }) => bytes(memoryBytes),
      Started: ({ startedAt }) => relativeTime(startedAt),
    },
    empty: 'No process has reported yet.',
  });
  every(2000, signal, list.reload);
  const about = [
    'Each also answers /healthz, /readyz and ',
    h('a', { href: 'metrics', target: '_blank' }, '/metrics'),
    '.',
  ];
  return [heading('Processes', about), list.element];
};
