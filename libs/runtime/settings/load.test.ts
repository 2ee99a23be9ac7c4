import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { scratchFolder } from '@partyline/testkit';
import { expect, test } from 'vitest';
import { Catalog } from './catalog.ts';
import { loadSettings } from './load.ts';
import { setting } from './setting.ts';

const catalog = new Catalog({
  xmpp: { port: setting.port(5222, ''), tlsPort: setting.port(5223, ''), requireTls: setting.toggle(true, '') },
});

function load({ args = [], env = {}, file }) {
  if (file === undefined) return loadSettings(catalog, args, env);
  const path = join(scratchFolder(), 'partyline.yaml');
  writeFileSync(path, file);
  return loadSettings(catalog, ['--config', path, ...args], env);
}

test('a flag beats the environment, which beats the file, which beats the default', () => {
  const { general, words } = load({
    args: ['core', '--domain', 'flag.test', 'xmpp'],
    env: { PARTYLINE_DOMAIN: 'env.test', PARTYLINE_SERVER_NAME: 'env', PARTYLINE_DATA: '' },
    file: 'domain: file.test\nserverName: file\ndata: file\n',
  });
  expect(general).toMatchObject({ domain: 'flag.test', serverName: 'env', data: 'file', host: '127.0.0.1' });
  expect(words).toEqual(['core', 'xmpp']);
});

test.each([
  { args: ['--xmpp-require-tls=false'] },
  { args: ['--xmpp.requireTls', 'OFF'] },
  { env: { PARTYLINE_XMPP_REQUIRE_TLS: 'false' } },
  { file: 'xmpp:\n  requireTls: off\n' },
  { file: 'XMPP:\n  require_tls: No\n' },
  { file: 'xmpp.requireTls: false\n' },
])('%j switches it off', (given) => {
  expect(load(given).sections.xmpp.requireTls).toBe(false);
});

test('the offset moves default ports only', () => {
  const { sections } = load({ args: ['--port-offset', '100', '--xmpp-tls-port', '443'] });
  expect(sections.xmpp).toMatchObject({ port: 5322, tlsPort: 443 });
});

test('a port that the offset moves past 65535 goes on from 1024', () => {
  expect(load({ args: ['--port-offset', '60313'] }).sections.xmpp).toMatchObject({ port: 65_535, tlsPort: 1024 });
});

const text = 'serverName: Café\nadminToken: 007\ntrustedProxies: [10.0.0.0/8]\nxmpp:\n';

test.each(
  Object.entries({
    'UTF-8': Buffer.from(text),
    'a byte-order mark': Buffer.from(`\ufeff${text}`),
    CRLF: Buffer.from(text.replaceAll('\n', '\r\n')),
    'UTF-16LE': Buffer.from(`\ufeff${text}`, 'utf16le'),
    'UTF-16BE without a mark': Buffer.from(text, 'utf16le').swap16(),
  }),
)('a file with %s', (_name, file) => {
  expect(load({ file }).general).toMatchObject({
    serverName: 'Café',
    adminToken: '007',
    trustedProxies: ['10.0.0.0/8'],
  });
});

test.each([
  [
    { env: { PARTYLINE_XMPP_REQIRE_TLS: '1' } },
    'Unknown setting PARTYLINE_XMPP_REQIRE_TLS. Did you mean PARTYLINE_XMPP_REQUIRE_TLS?',
  ],
  [{ args: ['--prot-offset', '1'] }, 'Unknown setting --prot-offset. Did you mean --port-offset?'],
  [{ args: ['--frobnicate', '1'] }, 'Unknown setting --frobnicate. `partyline settings` lists them all.'],
  [{ args: ['--data'] }, '--data needs a value'],
  [
    { env: { PARTYLINE_XMPP_PORT: '70000' } },
    'PARTYLINE_XMPP_PORT must be a whole number from 0 to 65535, not "70000".',
  ],
  [{ env: { PARTYLINE_GUESTS: 'maybe' } }, 'PARTYLINE_GUESTS must be on or off, not "maybe".'],
  [{ env: { PARTYLINE_DATABASE_URL: 'mysql://u:hunter2@db/x' } }, 'begins with postgres://, not "mysql://db/x".'],
  [{ args: ['--port-offset', '65536'] }, '--port-offset must be a whole number from 0 to 65535'],
  [{ file: 'guests: on\nxmpp:\n  prot: 1\n' }, /xmpp\.prot \(.*line 3\)\. Did you mean xmpp\.port\?/],
  [{ file: 'guests: on\nguests: off\n' }, /line 2: Map keys must be unique/],
  [{ file: 'xmpp: 5222\n' }, /line 1: expected settings/],
  [{ file: Buffer.from('guests: on\nserverName: Café\n', 'latin1') }, 'line 2 is not UTF-8'],
  [{ args: ['--config', 'missing.yaml'] }, 'Cannot read the settings file missing.yaml'],
])('%j is refused', (given, message) => {
  expect(() => load(given)).toThrow(message);
});
