import { DESTINATIONS, routeOf } from './navigation.ts';
import { showDialog } from './ui/dialog.ts';
import { h } from './ui/dom.ts';
import { navigate } from './ui/parts.ts';

export function showShortcuts(): void {
  const shortcuts = [
    ['/', 'Filter, or type'],
    ['n', "The page's main action"],
    ['?', 'This list'],
    ['Esc', 'Leave a box or a dialog'],
    ...DESTINATIONS.map(({ key, title }) => [`g ${key}`, title]),
  ];
  const rows = shortcuts.map(([keys = '', meaning]) =>
    h(
      'li',
      {},
      h(
        'span',
        {},
        keys.split(' ').map((key) => h('kbd', {}, key)),
      ),
      meaning,
    ),
  );
  showDialog('Keyboard', h('ul', 'shortcuts', rows));
}

const ACTIONS: Record<string, () => void> = {
  '/': () => document.querySelector<HTMLElement>('main input:not([hidden])')?.focus(),
  n: () => document.querySelector<HTMLElement>('body:not(.read-only) main .primary')?.click(),
  '?': showShortcuts,
};

export function listenToKeys(signal: AbortSignal): void {
  let previous = '';
  const press = (event: KeyboardEvent): void => {
    const { key, target } = event;
    if (event.ctrlKey || event.metaKey || event.altKey || document.querySelector('dialog[open]')) return;
    if (target instanceof HTMLElement && target.matches('input, textarea, select')) {
      if (key === 'Escape') target.blur();
      return;
    }
    const destination = previous === 'g' && DESTINATIONS.find((candidate) => candidate.key === key);
    const action = destination ? () => navigate(routeOf(destination)) : ACTIONS[key];
    previous = key;
    if (!action) return;
    event.preventDefault();
    action();
  };
  addEventListener('keydown', press, { signal });
}
