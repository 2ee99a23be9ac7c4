// A real nats-server, configured as operators do.

import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { nkeys } from '@nats-io/transport-node';
import { eventually, NatsServer, scratchFolder } from '@partyline/testkit';
import { expect, onTestFinished, test } from 'vitest';
import { makeCertificate } from './certificates.ts';
import { probe, refusalToStart, serve } from './server.ts';

const CORE = ['core', 'admin'];

async function natsWith(config) {
  const nats = await NatsServer.start(config);
  onTestFinished(() => nats.remove());
  return nats;
}

test('a password that is refused for a while is logged, and the bus comes back', async () => {
  const accepting = (password) => `authorization { user: chat, password: ${password} }`;
  const nats = await natsWith(accepting('right'));
  const server = await serve({ natsUrl: nats.url.replace('//', '//chat:right@') }, CORE);
  await nats.reconfigure(accepting('other'));
  await server.child.printed(/NATS reports an error: Authorization Violation/i, 20_000);
  expect((await probe(server, '/readyz')).status).toBe(503);
  await nats.reconfigure(accepting('right'));
  await server.child.printed(/Connected to NATS at .* again/, 20_000);
  await server.createAccount('ann');
});

test('a small max_payload stops start-up, and ends a process that meets it later', async () => {
  const nats = await natsWith('');
  const server = await serve({ natsUrl: nats.url }, CORE);
  await nats.reconfigure('max_payload: 64KB');
  expect(await refusalToStart({ natsUrl: nats.url })).toContain('its max_payload is 65536 bytes');
  await eventually(async () =>
    expect((await (await probe(server, '/healthz')).json()).reason).toContain('max_payload'),
  );
  expect(await server.child.exited).toBe(1);
});

test('a private authority and a client certificate', async () => {
  const [own, client] = [await makeCertificate('nats'), await makeCertificate('partyline')];
  const nats = await natsWith(
    `tls { cert_file: "${own.certFile}", key_file: "${own.keyFile}", ca_file: "${client.certFile}", verify: true }`,
  );
  const trusting = { natsUrl: nats.url.replace('nats://127.0.0.1', 'tls://127.0.0.1'), natsAuthority: own.certFile };
  expect(await refusalToStart(trusting)).toContain('Cannot reach NATS');
  await (await serve({ ...trusting, natsCertificate: client.certFile, natsKey: client.keyFile }, CORE)).createAccount(
    'ann',
  );
});

test('a credentials file', async () => {
  const [operator, account, user] = [nkeys.createOperator(), nkeys.createAccount(), nkeys.createUser()];
  const jwt = (issuer, subject, nats) => {
    const claims = { iss: issuer.getPublicKey(), sub: subject.getPublicKey(), iat: 1, nats: { version: 2, ...nats } };
    const signed = [{ typ: 'JWT', alg: 'ed25519-nkey' }, claims]
      .map((part) => Buffer.from(JSON.stringify(part)).toString('base64url'))
      .join('.');
    return `${signed}.${Buffer.from(issuer.sign(Buffer.from(signed))).toString('base64url')}`;
  };
  const unlimited = { subs: -1, data: -1, payload: -1 };
  const accountJwt = jwt(operator, account, { type: 'account', limits: { ...unlimited, conn: -1, wildcards: true } });
  const nats = await natsWith(`
    operator: "${jwt(operator, operator, { type: 'operator' })}"
    resolver: MEMORY
    resolver_preload: { ${account.getPublicKey()}: "${accountJwt}" }`);
  const block = (name, text) => `-----BEGIN ${name}-----\n${text}\n------END ${name}------\n`;
  const natsCredentials = join(scratchFolder(), 'partyline.creds');
  writeFileSync(
    natsCredentials,
    block('NATS USER JWT', jwt(account, user, { type: 'user', ...unlimited })) +
      block('USER NKEY SEED', Buffer.from(user.getSeed())),
  );

  expect(await refusalToStart({ natsUrl: nats.url })).toMatch(/Authorization Violation/i);
  await (await serve({ natsUrl: nats.url, natsCredentials }, CORE)).createAccount('ann');
});
