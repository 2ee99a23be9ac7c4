// The small pieces that pages are made of.

import { type Child, h } from './dom.ts';

const TOAST_MS = 5000;
const HUES: Record<string, number> = {
  xmpp: 250,
  hotline: 25,
  nmdc: 150,
  linechat: 305,
  oscar: 85,
  sip: 200,
  ed2k: 55,
  gonzo: 345,
  haw: 120,
  pdu: 225,
  minichat: 175,
  ws2017: 280,
  chat4200: 5,
  cs2620: 100,
};

export const toasts = h('div', { className: 'toasts', role: 'status' });

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export function toast(text: string, tone: 'good' | 'bad' = 'good'): void {
  const note = toasts.appendChild(h('p', tone, text));
  setTimeout(() => note.remove(), tone === 'bad' ? 2 * TOAST_MS : TOAST_MS);
}

export async function withErrorToast(action: () => unknown): Promise<void> {
  try {
    await action();
  } catch (error) {
    toast(messageOf(error), 'bad');
  }
}

export function button(label: string, action: () => unknown, look = ''): HTMLButtonElement {
  return h('button', { type: 'button', className: look, onclick: () => withErrorToast(action) }, label);
}

/** Returns a button for an action that changes something. It is hidden from a read-only token. */
export function changeButton(
  label: string,
  action: () => unknown,
  look: '' | 'primary' | 'danger' = '',
): HTMLButtonElement {
  return button(label, action, `changes ${look}`);
}

export function link(route: string, ...children: Child[]): HTMLAnchorElement {
  return h('a', { href: `#${route}` }, children);
}

export function navigate(route: string): void {
  location.hash = route;
}

/** Draws the current page anew. */
export function redraw(): void {
  dispatchEvent(new HashChangeEvent('hashchange'));
}

export function colourOf(protocol: string): string {
  const hue = HUES[protocol] ?? [...protocol].reduce((sum, letter) => sum * 7 + letter.charCodeAt(0), 0) % 360;
  return `oklch(0.68 0.14 ${hue})`;
}

export function swatch(label: Child, colour: string): HTMLElement {
  const element = h('span', 'swatch', label);
  element.style.setProperty('--colour', colour);
  return element;
}

export function protocolTag(protocol: string): HTMLElement {
  return swatch(protocol, colourOf(protocol));
}

export function badge(text: string, tone: '' | 'good' | 'bad' | 'warn' = ''): HTMLElement {
  return h('span', `badge ${tone}`, text);
}

export function heading(title: Child, about: Child, ...actions: Child[]): HTMLElement {
  return h(
    'header',
    'heading',
    h('div', {}, h('h1', { tabIndex: -1 }, title), h('p', 'muted', about)),
    h('div', 'buttons', actions),
  );
}

export function card(title: Child, actions: Child, ...content: Child[]): HTMLElement {
  return h('section', 'card', h('header', {}, h('h2', {}, title), h('div', 'buttons', actions)), content);
}

/** Returns a title such as `Files / music / live`, in which every name but the last is a link. */
export function breadcrumbs(title: string, route: string, names: string[]): Child {
  const upTo = (count: number): string => [route, ...names.slice(0, count).map(encodeURIComponent)].join('/');
  return [title, ...names].map((name, index) =>
    index === names.length ? name : [link(upTo(index), name), h('span', 'muted', ' / ')],
  );
}

export function copyable(text: string): HTMLElement {
  const code = h('code', {}, text);
  const copy = async (): Promise<void> => {
    getSelection()?.selectAllChildren(code);
    // Only a secure page has a clipboard. Elsewhere the text is at least selected.
    if (!navigator.clipboard) return;
    await navigator.clipboard.writeText(text);
    toast('Copied');
  };
  return h('span', 'copyable', code, button('Copy', copy, 'quiet'));
}
