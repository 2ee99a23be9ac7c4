import type { EndpointView } from '../../routes/cluster.ts';
import type { RecordView, WireEvent } from '../../routes/wire.ts';
import { firstItems, openStream, type Query, withQuery } from '../api.ts';
import type { Page } from '../page.ts';
import { field } from '../ui/dialog.ts';
import { type Child, fill, h } from '../ui/dom.ts';
import { Feed } from '../ui/feed.ts';
import { bytes, clockTime } from '../ui/format.ts';
import { badge, breadcrumbs, button, heading, messageOf, protocolTag } from '../ui/parts.ts';

const MARKS = { opened: 'opened', received: '→ in', sent: '← out', refused: 'refused', closed: 'closed' };

const pairsIn = (hex: string): string[] => hex.match(/../g) ?? [];

function asAscii(pairs: string[]): string {
  const characters = pairs.map((pair) => (pair === '**' ? '*' : String.fromCharCode(Number.parseInt(pair, 16))));
  return characters.join('').replace(/[^ -~]/g, '·');
}

function hexDump(hex: string): string {
  const width = innerWidth < 760 ? 8 : 16;
  const rows = hex.match(new RegExp(`.{1,${2 * width}}`, 'g')) ?? [];
  return rows
    .map(pairsIn)
    .map(
      (pairs, row) =>
        `${(row * width).toString(16).padStart(4, '0')}  ${pairs.join(' ').padEnd(3 * width)} ${asAscii(pairs)}`,
    )
    .join('\n');
}

function preview({ refusal, decoded, hex, size }: RecordView): Child {
  if (refusal) return h('span', 'problem', `${refusal.message} (${refusal.code})`);
  if (size === undefined) return null;
  return decoded ?? (hex === undefined ? h('span', 'muted', 'withheld') : pairsIn(hex).slice(0, 64).join(' '));
}

function recordRow(record: RecordView, watchOnly: (record: RecordView) => void): HTMLElement {
  const { type, at, protocol, address, port, name, size, hex, decoded } = record;
  const summary = h(
    'summary',
    {},
    h('time', {}, clockTime(at) + at.slice(19, 23)),
    h('span', 'who', protocolTag(protocol), ' ', name ?? `${address}:${port}`),
    h('span', `mark ${type}`, MARKS[type]),
    h('code', {}, preview(record)),
    h('span', 'muted', size !== undefined && bytes(size)),
  );
  const unfold = (): void =>
    row.append(
      h(
        'div',
        {},
        decoded !== undefined && h('pre', 'prose', decoded),
        hex !== undefined && h('pre', {}, hexDump(hex)),
        hex === undefined &&
          size !== undefined &&
          h('p', 'muted', 'Its bytes are withheld, because they may hold a credential.'),
        button(`Watch only ${address}:${port}`, () => watchOnly(record)),
      ),
    );
  const row = h('details', 'frame', summary);
  row.addEventListener('toggle', unfold, { once: true });
  row.addEventListener('toggle', () => row.scrollIntoView({ block: 'nearest' }));
  return row;
}

export const inspectorPage: Page = async ({ args: [session, name], bearer, signal }) => {
  const about =
    'Frames as they pass, with the reason for each refusal. Credentials are masked, and watching is audited.';
  const top = heading(breadcrumbs('Inspector', '/inspector', name ? [name] : []), about);
  if (bearer.readOnly)
    return [top, h('p', 'card note', 'It shows private messages, so a read-only token cannot use it.')];

  const protocols = (await firstItems<EndpointView>('/endpoints')).map(({ protocol }) => [protocol, protocol]);
  const protocol = field.choice('Protocol', { '': 'All', ...Object.fromEntries(protocols) });
  const address = field.text('Address or range');
  const feed = new Feed('Frames', 'Start watching, then connect a client. Choose a frame to see its bytes.', 2000);
  const state = h('span', { role: 'status' });
  const toggle = h('button', 'primary', 'Watch');
  let watching: AbortController | undefined;

  const stop = (why: Child = null): void => {
    watching?.abort();
    watching = undefined;
    fill(toggle, 'Watch');
    fill(state, why);
  };
  const receive = (event: WireEvent): void =>
    feed.add(
      event.type === 'skipped'
        ? h('p', 'muted', `${event.count} more came too fast to be shown.`)
        : recordRow(event, watchOnly),
    );
  const watch = async (filter: Query): Promise<void> => {
    stop();
    const own = new AbortController();
    watching = own;
    fill(toggle, 'Stop');
    try {
      const { ended } = await openStream(withQuery('/wire', filter), own.signal, receive);
      fill(state, badge(filter.port ? `watching ${filter.address}:${filter.port}` : 'watching', 'good'));
      await ended;
      throw new Error('The server has ended the watch');
    } catch (error) {
      if (!own.signal.aborted) stop(h('span', 'problem', messageOf(error)));
    }
  };
  const watchOnly = ({ protocol, address, port }: RecordView): void => void watch({ protocol, address, port });
  const onsubmit = (event: Event): void => {
    event.preventDefault();
    if (watching && event instanceof SubmitEvent && document.activeElement?.tagName !== 'INPUT') stop();
    else void watch({ session, protocol: protocol.read() || undefined, address: address.read().trim() || undefined });
  };

  signal.addEventListener('abort', () => stop());
  if (session && !signal.aborted) void watch({ session });
  feed.element.classList.add('tall');
  const onchange = (event: Event): unknown => watching && event.target instanceof HTMLSelectElement && onsubmit(event);
  const controls = h(
    'form',
    { className: 'controls', onsubmit, onchange },
    !session && [protocol.element, address.element],
    toggle,
    button('Clear', () => fill(feed.element)),
    state,
  );
  return [top, h('section', 'card', controls, feed.element)];
};
