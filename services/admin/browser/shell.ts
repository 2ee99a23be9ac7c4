// The frame around every page: the menu, and the router that shows the page for the current address.

import { listenToKeys, showShortcuts } from './keyboard.ts';
import { DESTINATIONS, type Destination, routeOf, SECTIONS } from './navigation.ts';
import type { PageContext } from './page.ts';
import { themeButton } from './theme.ts';
import { fill, h, svg } from './ui/dom.ts';
import { refreshTimes } from './ui/format.ts';
import { badge, button, heading, link, messageOf, redraw, toasts } from './ui/parts.ts';
import { every } from './ui/timing.ts';

type Context = Omit<PageContext, 'args'>;

function menuItem(destination: Destination): HTMLElement {
  const icon = svg('svg', { viewBox: '0 0 24 24', 'aria-hidden': 'true' });
  icon.append(svg('path', { d: destination.icon }));
  return link(routeOf(destination), icon, destination.title);
}

function sidebar({ server, bearer, signal }: Context, signOut: () => void): HTMLElement {
  const setOpen = (open: boolean): void => toggle.setAttribute('aria-expanded', String(open));
  const toggle = button('Menu', () => setOpen(toggle.getAttribute('aria-expanded') !== 'true'), 'menu');
  setOpen(false);
  addEventListener('hashchange', () => setOpen(false), { signal });
  const sections = Object.entries(SECTIONS).map(([title, destinations]) => [
    h('h2', {}, title),
    destinations.map(menuItem),
  ]);
  return h(
    'aside',
    {},
    h(
      'header',
      {},
      h('img', { src: 'icon.svg', ariaHidden: 'true' }),
      h('div', {}, h('b', {}, server.name), h('small', 'muted', server.domain)),
      toggle,
    ),
    h('nav', { ariaLabel: 'Pages', onclick: () => setOpen(false) }, sections),
    h(
      'footer',
      {},
      h('a', { href: 'docs', target: '_blank' }, 'API reference'),
      button('Keyboard', showShortcuts, 'quiet'),
      themeButton(),
      button('Sign out', signOut, 'quiet'),
      h('small', 'muted', `${bearer.name} · ${server.version} `, bearer.readOnly && badge('read-only', 'warn')),
    ),
  );
}

function pageAt(hash: string): { destination: Destination | undefined; args: string[] } {
  const [, name, ...args] = hash.split('/');
  return { destination: name ? DESTINATIONS.find((found) => routeOf(found) === `/${name}`) : DESTINATIONS[0], args };
}

export function showShell(context: Context, signOut: () => void): void {
  const main = h('main');
  const menu = sidebar(context, signOut);
  let leaving = new AbortController();

  const showPage = async (): Promise<void> => {
    leaving.abort();
    leaving = new AbortController();
    const { signal } = leaving;
    const { destination, args } = pageAt(location.hash);
    for (const dialog of document.querySelectorAll('dialog')) dialog.close();
    for (const item of menu.querySelectorAll<HTMLAnchorElement>('nav a')) {
      item.setAttribute('aria-current', destination && item.hash === `#${routeOf(destination)}` ? 'page' : 'false');
    }
    document.title = `${destination?.title ?? 'Not found'} · ${context.server.name}`;
    let content: Node[];
    try {
      if (!destination) throw new Error('There is no such page');
      content = await destination.page({ ...context, signal, args: args.filter(Boolean).map(decodeURIComponent) });
    } catch (error) {
      content = [heading('That did not work', messageOf(error), button('Try again', redraw))];
    }
    if (signal.aborted) return;
    fill(main, content);
    scrollTo(0, 0);
    main.querySelector('h1')?.focus({ preventScroll: true });
  };

  document.body.className = context.bearer.readOnly ? 'read-only' : '';
  fill(document.body, menu, main, toasts);
  context.signal.addEventListener('abort', () => leaving.abort());
  addEventListener('hashchange', showPage, { signal: context.signal });
  listenToKeys(context.signal);
  every(30_000, context.signal, refreshTimes);
  void showPage();
}
