import { once } from 'node:events';
import { copyFileSync, renameSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { connect } from 'node:tls';
import { eventually, scratchFolder } from '@partyline/testkit';
import { expect, test } from 'vitest';
import { Bystanders } from '../clients/bystanders.ts';
import { metric } from '../clients/monitor.ts';
import { RawXmpp } from '../clients/xmpp-raw.ts';
import { makeCertificate } from './certificates.ts';
import { refusalToStart, serve } from './server.ts';

const using = ({ certFile, keyFile }) => ({ tlsCertificate: certFile, tlsKey: keyFile });
const daysLeft = async (server) =>
  Math.round(((await metric(server, 'partyline_certificate_expiry_timestamp_seconds')) - Date.now() / 1000) / 86_400);

async function labelAt(port) {
  const socket = connect({ host: '127.0.0.1', port, rejectUnauthorized: false });
  await once(socket, 'secureConnect');
  const { CN } = socket.getPeerCertificate().subject;
  socket.destroy();
  return CN;
}

test('a renewal behind a symbolic link reaches every TLS port, and drops nobody', async () => {
  const [first, second] = [await makeCertificate('first', { daysLeft: 30 }), await makeCertificate('second')];
  const live = join(scratchFolder(), 'live');
  symlinkSync(first.folder, live);
  const server = await serve(using({ certFile: join(live, 'cert.pem'), keyFile: join(live, 'key.pem') }));
  const bystanders = await Bystanders.enter(server);

  symlinkSync(second.folder, `${live}.new`);
  renameSync(`${live}.new`, live);
  for (const name of ['xmpp-tls', 'xmpp-web', 'http']) {
    await eventually(async () => expect(await labelAt(server.port(name)), name).toBe('second'));
  }
  const starting = await RawXmpp.secured(server);
  expect(starting.wire.socket.getPeerCertificate().subject.CN).toBe('second');
  expect(await daysLeft(server)).toBe(90);
  await bystanders.chat();
});

test('SIGHUP reloads, and a replacement that is mismatched or expired leaves the old one in use', async () => {
  const current = await makeCertificate('current');
  const server = await serve(using(current));
  const replace = async (certificate, key) => {
    copyFileSync(certificate.certFile, current.certFile);
    copyFileSync(key.keyFile, current.keyFile);
    server.child.process.kill('SIGHUP');
  };
  const [other, expired] = [await makeCertificate('other'), await makeCertificate('expired', { daysLeft: -1 })];

  await replace(other, expired);
  await server.child.printed(/the old one stays in use.*does not belong/, 20_000);
  await replace(expired, expired);
  await server.child.printed(/the old one stays in use. It expired/, 20_000);
  expect(await labelAt(server.port('xmpp-tls'))).toBe('current');
  await replace(other, other);
  await eventually(async () => expect(await labelAt(server.port('xmpp-tls'))).toBe('other'));
});

test('start-up warns of a certificate that has expired and is for another name', async () => {
  const { child } = await serve(using(await makeCertificate('old', { name: 'other.example', daysLeft: -1 })));
  expect(child.stdout).toContain('The certificate expired on');
  expect(child.stdout).toMatch(/is for DNS:other.example.*not for the domain localhost/);
});

test('an EC certificate with an RSA key stops start-up', async () => {
  const [ec, rsa] = [await makeCertificate('ec'), await makeCertificate('rsa', { keyType: 'rsa' })];
  expect(await refusalToStart(using({ ...ec, keyFile: rsa.keyFile }))).toContain('the key does not belong');
});
