import { request } from 'node:http';
import { text } from 'node:stream/consumers';
import { eventually, PASSWORD, uniqueName } from '@partyline/testkit';
import { expect, onTestFinished } from 'vitest';
import { digestOf, sizeOfReply, stringRequest } from '../clients/cs2620.ts';
import { protocols } from '../clients/index.ts';
import { accountProtocols, tryPassword } from '../clients/logins.ts';
import { refusals, tcpPorts } from '../clients/monitor.ts';
import { AimUser, item } from '../clients/oscar-raw.ts';
import { parseTag, RawXmpp } from '../clients/xmpp-raw.ts';
import { boshUrl, wrapped } from '../clients/xmpp-web.ts';
import { abuse, dial, dialFor, LIMITS, server, usersOf } from './capped.ts';

const PER_ADDRESS = LIMITS['limits.connectionsPerAddress'];
const GET = 'GET / HTTP/1.1\r\nHost: localhost\r\n\r\n';
/** What to send first to the ports that wait for a client's first bytes to learn whether it speaks TLS. */
const WAITING_FOR = { http: GET, 'xmpp-web': GET, 'nmdc-library': '$MyNick ann|' };

function postFrom(localAddress, body) {
  return new Promise((resolve, reject) => {
    request(boshUrl(server), { method: 'POST', localAddress, agent: false }, (response) => resolve(text(response)))
      .on('error', reject)
      .end(body);
  }).then((answer) => parseTag(answer).attrs);
}

export function countCases() {
  abuse('one address gets so many connections to all ports together, and a closed one makes room', async () => {
    const [crowded, linechat] = ['127.3.0.1', server.port('linechat')];
    const greeted = async () => {
      const wire = await dial(linechat, crowded);
      wire.write('HELLO\r\n');
      expect(await wire.line()).toMatch(/Unknown command/);
      return wire;
    };
    const [first] = await Promise.all(Array.from({ length: PER_ADDRESS }, greeted));
    const told = `At most ${PER_ADDRESS} connections may come from one address`;
    expect(String(await (await dial(linechat, crowded)).rest())).toBe(`ERROR ${told}\r\n`);
    const refused = (await tcpPorts(server)).map(async ({ name, port, tls }) => {
      const wire = await dial(port, crowded);
      if (tls) await wire.startTls();
      if (WAITING_FOR[name]) wire.write(WAITING_FOR[name]);
      const words = String(await wire.rest().catch(() => Promise.reject(new Error(`${name} took the connection`))));
      if (WAITING_FOR[name]) expect(words).toContain(told);
    });
    await Promise.all(refused);
    first.close();
    await eventually(greeted);
  });

  abuse('and as many BOSH sessions, which outlast their connections', async () => {
    const begin = (address) => postFrom(address, wrapped({ rid: 1, to: 'localhost', ver: '1.6', wait: 60, hold: 1 }));
    const sessions = [];
    while (sessions.length < PER_ADDRESS) sessions.push((await begin('127.3.0.2')).sid);
    expect(sessions).not.toContain(undefined);
    expect((await begin('127.3.0.2')).condition).toBe('policy-violation');
    expect((await begin('127.3.0.3')).sid).toBeDefined();
    await postFrom('127.3.0.2', wrapped({ rid: 2, sid: sessions[0], type: 'terminate' }));
    await eventually(async () => expect((await begin('127.3.0.2')).sid).toBeDefined());
  });

  abuse('guesses on any protocol lock that name on all of them, for that address only', async () => {
    const names = [];
    for (const protocol of accountProtocols) {
      const name = uniqueName('victim');
      await server.createAccount(name);
      expect(await tryPassword(protocol, server, name, PASSWORD), protocol).toBe(true);
      for (const spelling of [name, name.toUpperCase(), name]) {
        expect(await tryPassword(protocol, server, spelling, 'guess'), protocol).toBe(false);
      }
      expect(await tryPassword(protocol, server, name, PASSWORD), protocol).toBe(false);
      names.push(name);
    }
    for (const protocol of accountProtocols)
      expect(await tryPassword(protocol, server, names[0], PASSWORD)).toBe(false);
    const elsewhere = await dial(server.port('cs2620'), '127.3.0.4');
    elsewhere.write(stringRequest(1, names[0], digestOf(PASSWORD)));
    expect(String(await elsewhere.frame(sizeOfReply))).toContain('logged in');
  });

  abuse('registrations from one address are counted across protocols', async () => {
    const onCs2620 = async (address) => {
      const wire = await dial(server.port('cs2620'), address);
      wire.write(stringRequest(2, uniqueName('new'), digestOf(PASSWORD)));
      return String(await wire.frame(sizeOfReply));
    };
    const onXmpp = async () => {
      const client = await RawXmpp.secured(server);
      const fields = `<username>${uniqueName('new')}</username><password>${PASSWORD}</password>`;
      const answer = await client.iq('set', `<query xmlns='jabber:iq:register'>${fields}</query>`);
      client.close();
      return answer.find('text')?.text ?? answer.attrs.type;
    };
    const told = expect.stringContaining('At most 2 registrations an hour');
    const welcome = expect.stringContaining('logged in');
    const answers = [await onCs2620(), await onXmpp(), await onCs2620(), await onXmpp(), await onCs2620('127.3.0.5')];
    expect(answers).toEqual([welcome, 'result', told, told, welcome]);
  });

  abuse('an IPv6 /64 is one address, for connections, guesses and registrations', async () => {
    let hosts = 0;
    const hostIn = (network) => `2001:db8:0:${network}:${++hosts}::1`;
    const firstLine = async (network) => {
      const wire = await dialFor(hostIn(network), server.port('linechat'));
      wire.write('HELLO\r\n');
      return wire.line();
    };
    for (let count = 0; count < PER_ADDRESS; count++) expect(await firstLine('a')).toMatch(/Unknown command/);
    expect(await firstLine('a')).toMatch(/may come from one address/);
    expect(await firstLine('b')).toMatch(/Unknown command/);

    const [LOG_IN, REGISTER, name] = [1, 2, uniqueName('six')];
    const ask = async (network, op, account, password = PASSWORD) => {
      const wire = await dialFor(hostIn(network), server.port('cs2620'));
      wire.write(stringRequest(op, account, digestOf(password)));
      return String(await wire.frame(sizeOfReply));
    };
    for (const account of [name, `${name}b`]) expect(await ask('b', REGISTER, account)).toContain('logged in');
    expect(await ask('b', REGISTER, `${name}c`)).toContain('At most 2 registrations');
    expect(await ask('c', REGISTER, `${name}c`)).toContain('logged in');

    for (const guess of ['one', 'two', 'three']) await ask('b', LOG_IN, name, guess);
    expect(await ask('b', LOG_IN, name)).toContain('Too many failed logins');
    expect(await ask('c', LOG_IN, name)).toContain('logged in');
  });

  abuse('a full inbox refuses the senders of every protocol, and keeps what it has', async () => {
    // She joins the lobby so that every client can name her, but sends no presence, so that her messages wait.
    const hoarder = await RawXmpp.signUp(server, uniqueName('hoarder'), { available: false });
    onTestFinished(() => hoarder.close());
    const name = hoarder.bareJid.split('@')[0];
    await hoarder.join('lobby@conference.localhost', name);
    for (const text of ['1', '2', '3']) await server.admin('POST', '/messages', { to: name, text });
    for (const { protocol, client } of (await usersOf(protocols)).filter(({ client }) => client.tell)) {
      const before = await refusals(server, protocol, 'full');
      await Promise.resolve(client.tell(name, 'one too many')).catch(() => {});
      await eventually(async () => expect(await refusals(server, protocol, 'full'), protocol).toBe(before + 1));
    }
    hoarder.send('<presence/>');
    for (const text of ['1', '2', '3'])
      expect((await hoarder.next('message', { type: 'chat' })).find('body').text).toBe(text);
  });

  abuse('contacts are counted across protocols', async () => {
    const aim = await AimUser.signUp(server, uniqueName('collector'));
    const jabber = await RawXmpp.logIn(server, aim.name);
    onTestFinished(() => [aim, jabber].forEach((client) => void client.close()));
    const onXmpp = async (name) =>
      (await jabber.iq('set', `<query xmlns='jabber:iq:roster'><item jid='${name}@localhost'/></query>`)).attrs.type;
    const onOscar = async (name, id) => (await aim.flap.ask(0x13_0008, item(name, 1, id, 0))).body.readUInt16BE();
    const OVER_LIMIT = 0x0c;
    const answers = [await onXmpp('a'), await onOscar('b', 501), await onXmpp('c'), await onOscar('d', 502)];
    expect(answers).toEqual(['result', 0, 'error', OVER_LIMIT]);
  });
}
