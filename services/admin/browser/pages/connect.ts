import type { EndpointView, ServerView } from '../../routes/cluster.ts';
import { firstItems } from '../api.ts';
import type { Page } from '../page.ts';
import { type Child, h } from '../ui/dom.ts';
import { sentenceCase } from '../ui/format.ts';
import { badge, card, colourOf, copyable, heading, swatch } from '../ui/parts.ts';

type SignInKind = 'account' | 'guest' | 'either' | 'link';

/** The title and the kind of sign-in of each protocol. One that is missing here still gets a card of its endpoints. */
const PROTOCOLS: Record<string, [title: string, signInKind: SignInKind]> = {
  xmpp: ['XMPP', 'either'],
  hotline: ['Hotline', 'either'],
  nmdc: ['Direct Connect (NMDC)', 'either'],
  oscar: ['AIM and ICQ (OSCAR)', 'account'],
  sip: ['SIP', 'account'],
  ed2k: ['eDonkey (eD2k)', 'guest'],
  linechat: ['Line chat', 'guest'],
  ws2017: ['WS 2017', 'guest'],
  pdu: ['PDU chat', 'guest'],
  chat4200: ['Chat 4200', 'guest'],
  haw: ['HAW chat', 'guest'],
  cs2620: ['CS 2620', 'account'],
  minichat: ['Minichat', 'guest'],
  gonzo: ['Gonzo', 'guest'],
  http: ['File links', 'link'],
};

const isLocal = ({ host }: EndpointView): boolean => /^(127\.|::1$|localhost$)/.test(host);
const mainPortsFirst = (a: EndpointView, b: EndpointView): number =>
  Number(b.name === b.protocol) - Number(a.name === a.protocol);

function describeSignIn(signInKind: SignInKind, { guests }: ServerView): string {
  if (signInKind === 'link') return 'None: a link is signed';
  if (signInKind === 'guest') return guests ? 'Any free name' : 'Closed, since guests are switched off';
  return signInKind === 'either' && guests ? 'An account, or as a guest' : 'An account';
}

function addressOf({ host, port }: EndpointView, { publicHost }: ServerView): string {
  const reachable = publicHost ?? (host === '0.0.0.0' || host === '::' ? location.hostname : host);
  return `${/^[^[].*:/.test(reachable) ? `[${reachable}]` : reachable}:${port}`;
}

/** Returns what a client of this protocol asks for, besides the server's address. */
function clientSettings(endpoints: EndpointView[], server: ServerView): Record<string, Child> {
  const { domain } = server;
  const [first] = endpoints;
  const web = endpoints.find(({ name }) => name === 'xmpp-web');
  const webAddress = web && addressOf(web, server);
  // The web port speaks both TLS and plain text, and plain text is safe only on this machine.
  const secure = web && isLocal(web) && !web.tls ? '' : 's';
  switch (first?.protocol) {
    case 'xmpp':
      return {
        Address: h('code', {}, `NAME@${domain}`),
        Lobby: copyable(`lobby@conference.${domain}`),
        WebSocket: web && copyable(`ws${secure}://${webAddress}/xmpp-websocket`),
        BOSH: web && copyable(`http${secure}://${webAddress}/http-bind`),
        'Web chat':
          web?.hint?.includes('web chat') &&
          h('a', { href: `http${secure}://${webAddress}/`, target: '_blank' }, 'Open it'),
      };
    case 'sip':
      return { Address: h('code', {}, `sip:NAME@${domain}`) };
    case 'nmdc':
      return { Hub: copyable(`${first.tls ? 'nmdcs' : 'dchub'}://${addressOf(first, server)}`) };
    case 'ed2k':
      return { Link: copyable(`ed2k://|server|${addressOf(first, server).replace(/:(?=\d+$)/, '|')}|/`) };
    default:
      return {};
  }
}

const portTitle = (name: string): string =>
  sentenceCase(name)
    .replaceAll('-', ' ')
    .replace(/\b(tls|udp|tcp)\b/gi, (word) => word.toUpperCase());

function protocolCard(protocol: string, endpoints: EndpointView[], server: ServerView): HTMLElement {
  const [title = protocol, signInKind] = PROTOCOLS[protocol] ?? [];
  const ports = endpoints.map((endpoint): [string, Child] => [
    endpoint.name === protocol ? 'Server' : portTitle(endpoint.name.replace(`${protocol}-`, '')),
    [copyable(addressOf(endpoint, server)), endpoint.udp && badge('UDP'), endpoint.tls && badge('TLS', 'good')],
  ]);
  const details = {
    ...clientSettings(endpoints, server),
    'Sign-in': signInKind && describeSignIn(signInKind, server),
    Encoding: endpoints[0]?.encoding,
    Try: endpoints[0]?.hint,
  };
  const rows = [...ports, ...Object.entries(details)].map(
    ([term, value]) => value && [h('dt', {}, term), h('dd', {}, value)],
  );
  return card(swatch(title, colourOf(protocol)), null, h('dl', {}, rows));
}

export const connectPage: Page = async ({ server }) => {
  const endpoints = (await firstItems<EndpointView>('/endpoints')).sort(mainPortsFirst);
  const served = new Set(endpoints.map(({ protocol }) => protocol));
  const protocols = [...new Set([...Object.keys(PROTOCOLS), ...served])].filter((protocol) => served.has(protocol));
  const local = endpoints.every(isLocal);
  const cards = protocols.map((name) =>
    protocolCard(
      name,
      endpoints.filter(({ protocol }) => protocol === name),
      server,
    ),
  );
  const reach = local && [
    ' Only this machine can connect, until you start the server with ',
    h('code', {}, '--host 0.0.0.0'),
    '.',
  ];
  return [heading('Connect', ['What to type into a client.', reach]), h('div', 'cards', cards)];
};
