import { inflateSync } from 'node:zlib';
import { eventually, PASSWORD } from '@partyline/testkit';
import { expect, test } from 'vitest';
import { INFO, KEY, RawNmdc } from '../clients/nmdc-raw.ts';
import { neighbour } from '../small/talk.ts';
import { enter, enterAsOperator } from './visits.ts';

const LIBRARY = '$MyINFO $ALL server The file library<Partyline V:1,M:A,H:1/0/0,S:1>$ $LAN(T3)\x11$$0$';

export function extensionCases(deployment) {
  const dial = () => RawNmdc.dial(deployment().port('nmdc'));

  test('a login with every list and menu', async () => {
    const { welcome } = await enter(deployment(), 'ann', { supports: 'UserCommand UserIP2 BotList FailOver Feed' });
    expect(welcome).toEqual([
      '$Supports NoHello NoGetINFO QuickList UserIP2 BotList ZPipe0 HubTopic UserCommand MCTo NickChange ClientNick ' +
        'BotINFO HubINFO FailOver ChatOnly TTHSearch IP64 TLS',
      '$HubName Partyline',
      '$Hello ann',
      '$FailOver example.com,example.org:5555',
      '$UserCommand 255 15',
      '$UserCommand 2 2 Whisper$&#36;MCTo: %[nick] &#36;%[mynick] %[line:Message]&#124;',
      '$NickList server$$ann$$',
      LIBRARY,
      `$MyINFO $ALL ann ${INFO}`,
      '$BotList server$$',
      '$OpList',
      '$UserIP ann 127.0.0.1',
    ]);
  });

  test('QuickList logs in by $MyINFO alone, with a password too', async () => {
    await deployment().createAccount('quick');
    const [guest, member] = [await dial(), await dial()];
    guest.send(`$Key ${KEY}|$Supports QuickList|$MyINFO $ALL ann ${INFO}|`);
    await guest.find('$Supports');
    expect(await guest.drain()).toEqual([LIBRARY, `$MyINFO $ALL ann ${INFO}`, '$OpList']);
    member.send(`$Supports QuickList|$Key ${KEY}|$MyINFO $ALL quick ${INFO}|`);
    await member.find('$GetPass');
    member.send(`$MyPass ${PASSWORD}|`);
    expect(await member.next()).toBe(LIBRARY);
    expect(await guest.next()).toBe(`$MyINFO $ALL quick ${INFO}`);
  });

  test('ZPipe0 compresses a long user list, and plain text follows', async () => {
    const info = `${'blah '.repeat(200)}$ $DSL\x01$$0$`;
    await enter(deployment(), 'bob', { info });
    const ann = await dial();
    ann.send(`$Supports NoHello ZPipe0|$Key ${KEY}|$ValidateNick ann|$MyINFO $ALL ann ${INFO}|`);
    await ann.find('$ZOn');
    const stream = (await ann.wire.through('$OpList|')).subarray(0, -'$OpList|'.length);
    expect(inflateSync(stream).toString()).toBe(`$MyINFO $ALL bob ${info}|$MyINFO $ALL ann ${INFO}|`);
  });

  test('ChatOnly hears of no searches, and is disconnected for its own', async () => {
    const ann = await enter(deployment(), 'ann', { supports: 'NoHello ChatOnly' });
    const bob = await enter(deployment(), 'bob');
    await ann.next();
    bob.send('$Search Hub:bob F?T?0?1?x|$RevConnectToMe bob ann|<bob> hi|');
    expect(await ann.next()).toBe('<bob> hi');
    ann.send('$Search Hub:ann F?T?0?1?x|');
    expect(await ann.rest()).toBe('<server> A client that announces ChatOnly cannot share files|');
  });

  test('$MCTo is private, and comes as such to whoever lacks it', async () => {
    const john = await enter(deployment(), 'john', { supports: 'NoHello MCTo' });
    const [peter, cy] = [await enter(deployment(), 'peter'), await neighbour(deployment(), 'cy')];
    peter.send('$MCTo john $peter Cats are cute|$MCTo: cy $peter psst|');
    expect(await john.find('$MCTo')).toBe('$MCTo: john $peter Cats are cute');
    john.send('$MCTo: peter $john I like dogs|');
    expect(await peter.find('$To')).toBe('$To: peter From: john $<john> I like dogs');
    await eventually(() => expect(cy.heard).toEqual([{ kind: 'direct', from: 'peter', text: 'psst' }]));
  });

  test('a guest changes its nick', async () => {
    const [bob, ann] = [await enter(deployment(), 'bob'), await enter(deployment(), 'ann')];
    await bob.next();
    expect(await ann.refusalOf('$NickChange ann BOB|')).toBe('The name BOB is taken');
    ann.send('$NickChange ann anna|<anna> hi|');
    expect(await ann.next()).toBe('$ClientNick anna');
    expect([await bob.next(), await bob.next(), await bob.next()]).toEqual([
      '$Quit ann',
      `$MyINFO $ALL anna ${INFO}`,
      '<anna> hi',
    ]);
    expect(await ann.refusalOf('<ann> hi|')).toBe('Use your own nick');
  });

  test('only operators learn the addresses of others', async () => {
    const ann = await enter(deployment(), 'ann', { from: '127.0.0.2', supports: 'NoHello UserIP2' });
    const [operator, nick] = await enterAsOperator(deployment(), { supports: 'NoHello UserIP2' });
    const list = operator.welcome.find((command) => command.startsWith('$UserIP')) ?? (await operator.find('$UserIP'));
    expect(list.slice('$UserIP '.length).split('$$').sort()).toEqual(['ann 127.0.0.2', `${nick} 127.0.0.1`]);
    await enter(deployment(), 'bob', { from: '127.0.0.3' });
    expect(await operator.find('$UserIP')).toBe('$UserIP bob 127.0.0.3');
    operator.send('$UserIP ann|');
    expect(await operator.next()).toBe('$UserIP ann 127.0.0.2');
    ann.send('$UserIP ann|');
    expect(await ann.find('$UserIP')).toBe('$UserIP ann 127.0.0.2');
    expect(await ann.refusalOf('$UserIP bob|')).toBe('Only operators may see the addresses of others');
  });

  test('a pinger is told about the hub', async () => {
    const pinger = await enter(deployment(), 'pinger', { supports: 'BotINFO HubINFO' });
    pinger.send('$BotINFO a hub list|');
    const address = `127.0.0.1:${deployment().port('nmdc')}`;
    expect(await pinger.next()).toBe(`$HubINFO Partyline$${address}$$0$0$0$0$Partyline$ann@example.org`);
  });

  test('a message from the server leaves the library as it is in the list', async () => {
    const ann = await enter(deployment(), 'ann');
    await deployment().admin('POST', '/messages', { to: 'ann', text: 'psst' });
    expect(await ann.next()).toBe('$To: ann From: server $<server> psst');
  });
}
