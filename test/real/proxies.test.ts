// Runs the server with nginx, Caddy and PgBouncer, each with as little configuration as its manual gives.

import { once } from 'node:events';
import { chmodSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { request } from 'node:https';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { Child, eventually, scratchDatabase, scratchFolder, uniqueName, Wire } from '@partyline/testkit';
import { describe, expect, onTestFinished, test } from 'vitest';
import WebSocket from 'ws';
import { Bystanders } from '../clients/bystanders.ts';
import { parseTag } from '../clients/xmpp-raw.ts';
import { WebSocketXmpp, wrapped } from '../clients/xmpp-web.ts';
import { publish } from '../files/web.ts';
import { makeCertificate } from '../hosting/certificates.ts';
import { refusalToStart, serve } from '../hosting/server.ts';

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

async function launch(port, program, args, options) {
  const child = new Child(program, args, options);
  onTestFinished(() => child.stop());
  await eventually(async () => (await Wire.connect(port)).close()).catch(() => expect.unreachable(child.stderr));
}

/** Each serves HTTPS at `port`, with the links to files on the same name as the web chat. */
const PROXIES = {
  nginx(port, { web, files }, { folder, certFile, keyFile }) {
    const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
      (kind) => `${kind}_temp_path ${folder}/${kind};`,
    );
    writeFileSync(
      join(folder, 'nginx.conf'),
      `daemon off; master_process off; pid ${folder}/pid; error_log stderr; events {}
       http { access_log off; ${temporary.join(' ')}
         server {
           listen 127.0.0.1:${port} ssl; ssl_certificate ${certFile}; ssl_certificate_key ${keyFile};
           include /etc/nginx/proxy_params;
           proxy_http_version 1.1; proxy_set_header Upgrade $http_upgrade; proxy_set_header Connection $http_connection;
           location / { proxy_pass http://127.0.0.1:${web}; }
           location ~ ^/(files|uploads)/ { proxy_pass http://127.0.0.1:${files}; }
         } }`,
    );
    return launch(port, '/usr/sbin/nginx', ['-e', 'stderr', '-c', join(folder, 'nginx.conf')]);
  },
  Caddy(port, { web, files }, { folder, certFile, keyFile }) {
    writeFileSync(
      join(folder, 'Caddyfile'),
      `{\n admin off\n auto_https off\n }
       https://:${port} {
         bind 127.0.0.1
         tls ${certFile} ${keyFile}
         reverse_proxy /files/* 127.0.0.1:${files}
         reverse_proxy 127.0.0.1:${web}
       }`,
    );
    return launch(port, 'caddy', ['run', '--config', join(folder, 'Caddyfile')], {
      env: { ...process.env, HOME: folder },
    });
  },
};

async function behind(proxy, settings) {
  const port = await freePort();
  const server = await serve({ 'http.url': `https://127.0.0.1:${port}`, ...settings });
  const certificate = await makeCertificate('proxy');
  await PROXIES[proxy](port, { web: server.port('xmpp-web'), files: server.port('http') }, certificate);
  const ca = readFileSync(certificate.certFile);
  const ask = (path, localAddress, { body, headers } = {}) =>
    new Promise((resolve, reject) => {
      const options = { method: body ? 'POST' : 'GET', ca, localAddress, headers, agent: false };
      request(new URL(path, `https://127.0.0.1:${port}`), options, async (response) =>
        resolve({ status: response.statusCode, text: await text(response) }),
      )
        .on('error', reject)
        .end(body);
    });
  const enter = async (localAddress, headers) => {
    const name = uniqueName('web');
    await server.createAccount(name);
    const socket = new WebSocket(`wss://127.0.0.1:${port}/xmpp-websocket`, 'xmpp', { ca, localAddress, headers });
    const client = new WebSocketXmpp(socket);
    onTestFinished(() => client.close());
    await once(socket, 'open');
    await client.open();
    return Object.assign(await client.logInAs(name), { name });
  };
  return { server, ask, enter };
}

describe.for(Object.keys(PROXIES))('behind %s', (proxy) => {
  test('each client has its own address, which it cannot forge, and a ban reaches only that one', async () => {
    const { server, enter } = await behind(proxy, { webProxies: '127.0.0.1' });
    const [ann, bob] = [await enter('127.4.0.1', { 'X-Forwarded-For': '127.4.0.2' }), await enter('127.4.0.2')];
    const { items } = (await server.admin('GET', '/sessions')).body;
    expect(Object.fromEntries(items.map(({ name, address }) => [name, address]))).toEqual({
      [ann.name]: '127.4.0.1',
      [bob.name]: '127.4.0.2',
    });
    await server.admin('POST', '/bans', { address: '127.4.0.1' });
    await ann.ended;
    await bob.sync();
  });

  test('the limit per address counts clients, not the proxy', async () => {
    const { enter, ask } = await behind(proxy, {
      webProxies: '127.0.0.1',
      rateLimits: true,
      'limits.connectionsPerAddress': 2,
    });
    for (const address of ['127.4.0.1', '127.4.0.1', '127.4.0.2', '127.4.0.3', '127.4.0.4']) await enter(address);
    expect((await ask('/', '127.4.0.1')).status).toBe(429);
    expect((await ask('/', '127.4.0.2')).status).toBe(200);
  });

  test("host-meta names the proxy, BOSH answers within the proxy's patience, and a link works", async () => {
    const { server, ask } = await behind(proxy, { webProxies: '127.0.0.1' });
    expect((await ask('/.well-known/host-meta.json')).text).toMatch(/"wss:\/\/127.0.0.1(:\d+)?\/xmpp-websocket"/);
    const created = await ask('/http-bind', '127.4.0.1', {
      body: wrapped({ rid: 1, to: 'localhost', ver: '1.6', wait: 60, hold: 1 }),
    });
    expect(parseTag(created.text).attrs.wait).toBe('50');
    expect((await ask(await publish(server, 'notes.txt', 'notes'))).text).toBe('notes');
  });
});

test('a web proxy that is not listed, or is listed as a balancer, is named in the log', async () => {
  const unlisted = await behind('nginx', {});
  await unlisted.ask('/');
  await unlisted.server.child.printed(/web proxy at 127.0.0.1.*List it in webProxies/, 20_000);
  const mistaken = await behind('nginx', { trustedProxies: '127.0.0.1' });
  expect((await mistaken.ask('/')).status).toBe(502);
  await mistaken.server.child.printed(
    /sent no PROXY protocol header to xmpp.httpPort. A web proxy belongs in webProxies/,
    20_000,
  );
});

describe('behind PgBouncer', () => {
  async function pooled(mode) {
    const url = new URL(await scratchDatabase());
    const [port, name] = [await freePort(), url.pathname.slice(1)];
    // PgBouncer does not run as root, so its files must be where anyone can read them.
    const folder = mkdtempSync(join(tmpdir(), 'pgbouncer-'));
    onTestFinished(() => rmSync(folder, { recursive: true }));
    chmodSync(folder, 0o755);
    writeFileSync(join(folder, 'users'), `"${url.username}" "${url.password}"`);
    writeFileSync(
      join(folder, 'pgbouncer.ini'),
      `[databases]\n${name} = host=127.0.0.1 port=${url.port}\n[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = ${port}
unix_socket_dir =\nauth_type = scram-sha-256\nauth_file = ${folder}/users\npool_mode = ${mode}\n`,
    );
    await launch(port, '/usr/sbin/pgbouncer', [
      ...(process.getuid() === 0 ? ['--user', 'nobody'] : []),
      join(folder, 'pgbouncer.ini'),
    ]);
    url.port = String(port);
    return url.href;
  }

  test('session mode works, also after a restart', async () => {
    const settings = { data: scratchFolder(), databaseUrl: await pooled('session') };
    for (let start = 0; start < 2; start++) {
      const server = await serve(settings);
      await (await Bystanders.enter(server)).chat();
      expect(await server.child.stop()).toBe(0);
    }
  });

  test('transaction mode is refused by name', async () => {
    expect(await refusalToStart({ databaseUrl: await pooled('transaction') })).toContain(
      'a pooler in transaction mode',
    );
  });
});
