import { readFileSync } from 'node:fs';
import { eventually, hex, Stack } from '@partyline/testkit';
import { afterAll, beforeAll, beforeEach, describe, expect, test } from 'vitest';
import { INFO, inUtf8, KEY, LOCK, RawNmdc } from '../clients/nmdc-raw.ts';
import { emptied, neighbour } from '../small/talk.ts';
import { enter, enterAsOperator } from './visits.ts';

let stack: Stack;
const dial = () => RawNmdc.dial(stack.port('nmdc'));

function serve(settings) {
  beforeAll(async () => {
    stack = await Stack.start(settings);
  });
  beforeEach(() => emptied(stack));
  afterAll(() => stack.stop());
}

describe('a hub in UTF-8', () => {
  serve({});

  test.for([
    ['eiskaltdcpp-2.4.2-active', 'eis1', ' <EiskaltDC++ V:2.4.2,M:A,H:1/0/0,S:3>$ $20\x11$$300000$'],
    ['eiskaltdcpp-2.4.2-passive', 'eis2', ' <EiskaltDC++ V:2.4.2,M:P,H:1/0/0,S:3>$ $201$$0$'],
    ['microdc2-0.15.6', 'micro1', '<microdc2 V:0.15.6,M:P,H:1/0/0,S:3>$ $56Kbps\x01$$0$'],
    ['ncdc-1.23.1', 'nc1', '<ncdc V:1.23.1,M:P,H:1/0/0,S:10>$ $0.005\x11$$0$'],
  ])('%s logs in, and its info reaches others unchanged', async ([capture, nick, info]) => {
    const watcher = await enter(stack, 'watcher');
    const client = await dial();
    expect(await client.next()).toBe(`$Lock ${LOCK} Pk=Partyline`);
    client.wire.write(
      hex(readFileSync(new URL(`../../services/edge/nmdc/captures/${capture}.hex`, import.meta.url), 'utf8')),
    );
    expect(await client.find('$Hello')).toBe(`$Hello ${nick}`);
    expect(await watcher.next()).toBe(`$MyINFO $ALL ${nick} ${info}`);
    client.wire.close();
    expect(await watcher.next()).toBe(`$Quit ${nick}`);
  });

  test('a client without extensions gets nicks first, and asks for each info', async () => {
    const client = await dial();
    client.send(`$Key ${KEY}|$ValidateNick old|$Version 1,0091|$MyINFO $ALL old ${INFO}|`);
    expect(await client.find('$NickList')).toBe('$NickList server$$old$$');
    await client.drain();
    await neighbour(stack, 'ann');
    expect(await client.next()).toBe('$Hello ann');
    await client.next();
    client.send('$GetINFO ann old|');
    expect(await client.next()).toBe('$MyINFO $ALL ann $ $linechat\x01$$0$');
  });

  test('an account gives its password, escapes and all', async () => {
    await stack.createAccount('boss', { password: 'a$b|c', role: 'operator' });
    const [right, wrong] = [await dial(), await dial()];
    for (const client of [right, wrong]) {
      client.send(`$Key ${KEY}|$ValidateNick Boss|`);
      await client.find('$GetPass');
    }
    wrong.send('$MyPass abc|');
    expect(await wrong.rest()).toMatch(/^<server> [^|]+\|\$BadPass\|$/);
    right.send('$MyPass a&#36;b&#124;c|');
    expect([await right.next(), await right.next()]).toEqual(['$Hello Boss', '$LogedIn Boss']);
    right.send(`$MyINFO $ALL Boss ${INFO}|`);
    expect(await right.find('$OpList')).toBe('$OpList Boss$$');
  });

  test.for([
    ['$Key wrong|', '<server> That key does not fit the lock|'],
    ['$ValidateNick ann|', '<server> Send &#36;Key first|'],
    [`$Key ${KEY}|<ann> hi|`, '<server> Send &#36;ValidateNick first|'],
    [`$Key ${KEY}|$ValidateNick TAKEN|`, '<server> The name TAKEN is taken|$ValidateDenide TAKEN|'],
    [`$Key ${KEY}|$ValidateNick server|`, '<server> The name server is reserved|$ValidateDenide server|'],
    [`$Key ${KEY}|$ValidateNick a<b|`, 'or an escape|$ValidateDenide a<b|'],
    [`$Key ${KEY}|$ValidateNick ann|$MyINFO $ALL taken ${INFO}|`, '<server> Use your own nick|'],
    ['x'.repeat(16_385), '<server> A frame can be at most 16384 bytes|'],
  ])('a wrong login is told why (%#)', async ([sent, ending]) => {
    await enter(stack, 'taken');
    const client = await dial();
    client.send(sent);
    expect((await client.rest()).slice(-ending.length)).toBe(ending);
  });

  test('bad commands are refused, and the session goes on', async () => {
    const [ann, bob] = [await enter(stack, 'ann'), await enter(stack, 'bob')];
    for (const [sent, refusal] of [
      ['\xff\x00\x05|', 'That command is malformed'],
      ['$constructor|', 'This hub does not support &#36;constructor'],
      ['$MyINFO $ALL ann|', 'That &#36;MyINFO is malformed'],
      [`$MyINFO $ALL ann ${'x'.repeat(1024)}${INFO}|`, '&#36;MyINFO can be at most 1024 bytes'],
      ['<bob> I am bob|', 'Use your own nick'],
      ['$To: bob From: eve $<eve> hi|', 'Use your own nick'],
      ['$To: bob From: ann $<eve> hi|', 'That &#36;To is malformed'],
      ['$ValidateNick eve|', 'You are logged in already'],
    ]) {
      expect(await ann.refusalOf(sent)).toBe(refusal);
    }
    ann.send('||<ann> still here|');
    expect(await bob.next()).toBe('<ann> still here');
  });

  test('both kinds of escape are read, and no text ends a command or poses as a speaker', async () => {
    const [ann, bob] = [await enter(stack, 'ann'), await neighbour(stack, 'bob')];
    ann.send('<ann> &#36;5 &#124; /%DCN036%/ /%DCN124%/ & &amp;#36;|');
    expect(await ann.find('<')).toBe('<ann> &#36;5 &#124; &#36; &#124; & &amp;#36;');
    await eventually(() => expect(bob.heard[0].text).toBe('$5 | $ | & &#36;'));
    await bob.say('hi|$Quit ann|');
    expect(await ann.next()).toBe('<bob> hi&#124;&#36;Quit ann&#124;');
    ann.send('<ann> hi\r\n<admin> x|');
    expect(await ann.next()).toBe('<ann> hi\r\n> <admin> x');
  });

  test('what is not UTF-8 is read as Windows-1252', async () => {
    const ann = await enter(stack, 'ann');
    ann.send('<ann> caf\xe9 \x80|');
    expect(await ann.next()).toBe(inUtf8('<ann> café €'));
  });
});

test('a hub with TLS', async ({ onTestFinished }) => {
  const secure = await Stack.start({ 'nmdc.tls': true }, { services: ['core', 'nmdc'] });
  onTestFinished(() => secure.stop());
  const ann = await RawNmdc.dial(secure.port('nmdc'));
  await ann.wire.startTls();
  expect((await ann.logIn('ann')).welcome).toContain(`$MyINFO $ALL ann ${INFO}`);
});

describe('a hub in CP1251', () => {
  serve({ 'nmdc.encoding': 'cp1251', 'nmdc.library': false });

  test('names that look alike in it stay distinct and can be written to', async () => {
    const [swede, other] = [await neighbour(stack, 'Lördag'), await neighbour(stack, 'Lцrdag')];
    const ivan = await enter(stack, '\xc8\xe2\xe0\xed');
    const nicks = ivan.welcome.flatMap((command) => /^\$MyINFO \$ALL (L[^ ]+)/.exec(command)?.[1] ?? []);
    expect(nicks).toEqual([expect.stringMatching(/^Lordag--\w{7}$/), 'L\xf6rdag']);
    for (const [index, nick] of nicks.entries()) {
      ivan.send(`$To: ${nick} From: \xc8\xe2\xe0\xed $<\xc8\xe2\xe0\xed> \xe4\xe0 ${index}|`);
    }
    await eventually(() => expect(swede.heard).toEqual([{ kind: 'direct', from: 'Иван', text: 'да 0' }]));
    await eventually(() => expect(other.heard).toEqual([{ kind: 'direct', from: 'Иван', text: 'да 1' }]));
  });

  test('the reason for a kick is stored as Unicode', async () => {
    await enter(stack, 'ann');
    const [operator, nick] = await enterAsOperator(stack);
    operator.send(`<${nick}> ${nick} is kicking ann because: \xd1\xef\xe0\xec|$Kick ann|`);
    await operator.find('$Quit ann');
    const { items } = (await stack.admin('GET', '/rooms/lobby/messages')).body;
    expect(items.at(-1).text).toBe(`${nick} is kicking ann because: Спам`);
  });

  test('the reason for a ban comes in it', async () => {
    const ann = await enter(stack, 'ann');
    await stack.admin('POST', '/bans', { name: 'ann', reason: 'Спам' });
    expect(await ann.rest()).toMatch(/^<server> .*\xd1\xef\xe0\xec\|$/);
  });
});
