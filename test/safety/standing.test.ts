// What still works after a new password, a loss of rights, a ban or a deletion.

import { withConnection } from '@partyline/db';
import { Library } from '@partyline/file-kit';
import { accounts, bans, links, presence } from '@partyline/model';
import {
  eventually,
  FaultyTransport,
  ModelEdge,
  ModelUser,
  PASSWORD,
  Stack,
  uniqueName,
  Wire,
} from '@partyline/testkit';
import { afterAll, afterEach, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { digestOf, sizeOfReply, stringRequest } from '../clients/cs2620.ts';
import { credentials, HotlineClient } from '../clients/hotline.ts';
import { namesOnline } from '../clients/monitor.ts';
import { RawNmdc } from '../clients/nmdc-raw.ts';
import { AimUser } from '../clients/oscar-raw.ts';
import { Phone } from '../clients/sip-raw.ts';
import { RawXmpp } from '../clients/xmpp-raw.ts';

const LOBBY = 'lobby@conference.localhost';
const transport = new FaultyTransport();

let stack;
let edge;
beforeAll(async () => {
  stack = await Stack.start({}, { wrapTransport: transport.wrap });
  edge = await ModelEdge.start(stack.runtime);
});
afterEach(() => {
  transport.fault = () => undefined;
});
afterAll(() => stack.stop());

const sessionsOf = async (name) => (await namesOnline(stack)).filter((other) => other === name);
const reset = (name) => stack.admin('PATCH', `/accounts/${name}`, { password: 'new' });

async function account(options?) {
  const name = uniqueName('user');
  await stack.createAccount(name, options);
  return name;
}

describe('a new password', () => {
  test('ends the sessions on every protocol, and a stream that waits to be resumed', async () => {
    const name = await account();
    const cs2620 = await Wire.connect(stack.port('cs2620'));
    cs2620.write(stringRequest(1, name, digestOf(PASSWORD)));
    await cs2620.frame(sizeOfReply);
    await (await HotlineClient.greet(stack.port('hotline'), name)).logIn(credentials(name));
    await (await RawNmdc.dial(stack.port('nmdc'))).logIn(name, { account: true });
    await AimUser.signOn(stack, name);
    await (await Phone.connect(stack, name, { tcp: true })).register();
    const suspended = await RawXmpp.logIn(stack, name);
    suspended.send("<enable xmlns='urn:xmpp:sm:3' resume='true'/>");
    await suspended.next('enabled');
    suspended.close();
    expect(await sessionsOf(name)).toHaveLength(6);

    await reset(name);
    expect(await sessionsOf(name)).toEqual([]);
    await cs2620.rest();
  });

  test('spares the session that sets it', async () => {
    const name = await account();
    const [own, other] = [await RawXmpp.logIn(stack, name), await RawXmpp.logIn(stack, name, { resource: 'other' })];
    const fields = `<username>${name}</username><password>new</password>`;
    expect((await own.iq('set', `<query xmlns='jabber:iq:register'>${fields}</query>`)).attrs.type).toBe('result');
    await other.ended();
    await own.sync();
  });

  test('voids a login that had been accepted but not finished', async () => {
    const name = await account();
    const jabber = await RawXmpp.secured(stack);
    await jabber.authenticate(name);
    await jabber.open();
    const hotline = await HotlineClient.greet(stack.port('hotline'), name);
    await hotline.demand(107, { ...credentials(name), 160: 190 });

    await reset(name);
    expect((await jabber.bind('late')).attrs.type).toBe('error');
    expect((await hotline.ask(121, { 102: name })).error).toBe(1);
  });

  test('voids tickets and upload links', async () => {
    const name = await account();
    const actor = { user: (await edge.account(name)).session.user };
    const { bus } = stack.runtime;
    const library = new Library(stack.runtime);
    const ticket = await library.issueTicket({ actor, protocol: 'test', payload: '' });
    const { token } = await bus.request(links.toUpload, {
      actor,
      target: { attachmentId: crypto.randomUUID(), name: 'a' },
    });

    await reset(name);
    await expect(library.redeemTicket('test', ticket, '127.0.0.1')).rejects.toMatchObject({ code: 'forbidden' });
    await expect(bus.request(links.openUpload, { token })).rejects.toMatchObject({ code: 'forbidden' });
  });
});

describe('a loss of rights', () => {
  test('ends the session even if presence cannot be told at the time', async () => {
    const name = await account({ role: 'operator' });
    const operator = await edge.account(name);
    transport.fault = (subject) => (subject === presence.disconnect.subject ? 'lose' : undefined);
    const demoted = stack.admin('PATCH', `/accounts/${name}`, { role: 'member' });
    await eventually(async () => expect((await stack.admin('GET', `/accounts/${name}`)).body.role).toBe('member'));
    const misuse = { id: crypto.randomUUID(), name: uniqueName('made'), password: 'x', actor: operator.session.user };
    await expect(stack.runtime.bus.request(accounts.create, misuse)).rejects.toMatchObject({ code: 'forbidden' });
    await demoted;
    transport.fault = () => undefined;
    await eventually(() => expect(operator.closeReason?.message).toContain('Your rights have changed'));
  });

  test("by guests ends guests' sessions, and no others", async () => {
    const [guest, member] = [await edge.guest(uniqueName('guest')), await edge.account(await account())];
    const { granted } = (await stack.admin('GET', '/guest-rights')).body;
    onTestFinished(() => stack.admin('PUT', '/guest-rights', { granted }));
    await stack.admin('PUT', '/guest-rights', { granted: granted.filter((right) => right !== 'sendChat') });
    await eventually(() => expect(guest.closed).toBe(true));
    expect(member.closed).toBe(false);
  });

  test.for([
    [
      'a message that is not stored',
      ({ jid }) => `<message to='${jid}' type='chat'><body>Hi</body><no-store xmlns='urn:xmpp:hints'/></message>`,
    ],
    ['a headline', ({ jid }) => `<message to='${jid}' type='headline'><body>Hi</body></message>`],
    ['a whisper', ({ name }) => `<message to='${LOBBY}/${name}' type='chat'><body>Hi</body></message>`],
  ])('to send messages also stops %s', async ([, stanzaTo]) => {
    const [muted, name] = [await account(), await account()];
    await stack.admin('PUT', `/accounts/${muted}/rights`, { granted: ['readChat', 'sendChat'] });
    const [writer, reader] = [await RawXmpp.logIn(stack, muted), await RawXmpp.logIn(stack, name)];
    await reader.join(LOBBY, name);
    await writer.join(LOBBY, muted);
    writer.send(stanzaTo({ jid: reader.jid, name }));
    const isAnswer = (tag) => tag.name === 'message' && tag.attrs.type === 'error';
    expect((await writer.next(isAnswer)).condition).toBe('forbidden');
  });
});

describe("a guest's ban from a room", () => {
  async function room() {
    const name = uniqueName('room');
    await stack.admin('POST', '/rooms', { name });
    return {
      name,
      list: (user, affiliation) => stack.admin('PUT', `/rooms/${name}/affiliations/${user}`, { affiliation }),
    };
  }

  test('holds for the name, is listed once, and can be lifted', async () => {
    const [{ name, list }, troll] = [await room(), uniqueName('troll')];
    const first = await edge.guest(troll);
    await first.join(name);
    await list(troll, 'outcast');
    expect((await stack.admin('GET', `/rooms/${name}/affiliations?affiliation=outcast`)).body.items).toHaveLength(1);
    await first.session.close();

    const second = await edge.guest(troll);
    await expect(second.join(name)).rejects.toMatchObject({ code: 'banned' });
    await list(troll, 'none');
    await second.join(name);
  });

  test('holds for the nick of an anonymous XMPP user', async () => {
    const { name, list } = await room();
    const first = await RawXmpp.guest(stack);
    await first.join(`${name}@conference.localhost`, 'Troll');
    await list(first.bareJid.split('@')[0], 'outcast');
    expect((await (await RawXmpp.guest(stack)).join(`${name}@conference.localhost`, 'Troll')).condition).toBe(
      'forbidden',
    );
  });
});

test('lifting a ban succeeds though its first answer is lost', async () => {
  const { id } = (await stack.admin('POST', '/bans', { name: uniqueName('banned') })).body;
  const faults = ['lose-reply'];
  transport.fault = (subject) => (subject === bans.remove.subject ? faults.pop() : undefined);
  expect((await stack.admin('DELETE', `/bans/${id}`)).status).toBe(204);
  expect((await stack.admin('DELETE', `/bans/${id}`)).status).toBe(404);
});

test('of two sessions that open one resource at the same moment, one remains', async () => {
  const name = await account();
  const other = await ModelEdge.start(stack.runtime);
  const { user } = await edge.edge.authenticate({ address: '127.0.0.1' }, name, {
    scheme: 'password',
    password: PASSWORD,
  });
  const open = ({ edge }) =>
    edge.signIn(new ModelUser('127.0.0.1'), { account: user }, { resource: 'phone' }).catch(() => {});
  await withConnection(stack.runtime.settings.databaseUrl, async (db) => {
    // Neither can commit until both are under way.
    await db.query(`
      create function dawdle() returns trigger language plpgsql as 'begin perform pg_sleep(0.3); return new; end';
      create trigger dawdle after insert on sessions for each row execute function dawdle()`);
    await Promise.all([open(edge), open(other)]);
    await db.query('drop trigger dawdle on sessions');
  });
  expect(await sessionsOf(name)).toHaveLength(1);
});
