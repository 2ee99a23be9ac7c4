// In a cluster, the operator is on another process than the rest.

import { uniqueName } from '@partyline/testkit';
import { expect, test } from 'vitest';
import { INFO, KEY, RawNmdc } from '../clients/nmdc-raw.ts';
import { neighbour } from '../small/talk.ts';
import { enter, enterAsOperator } from './visits.ts';

export function operatorCases(deployment) {
  const operator = (supports) => enterAsOperator(deployment(), { replica: 1, supports });

  test('an operator kicks, closes and redirects', async () => {
    const [ann, bob, cy] = await Promise.all(['ann', 'bob', 'cy'].map((nick) => enter(deployment(), nick)));
    await neighbour(deployment(), 'dee');
    const [op, nick] = await operator();
    await Promise.all([ann, bob, cy].map((client) => client.find('$OpList')));

    op.send('$Close ann|');
    expect(await ann.rest()).toBe('');
    op.send('$Kick bob|');
    expect((await bob.rest()).split('|')).toContain(`<server> You were disconnected by ${nick}`);
    op.send('$OpForceMove $Who:cy$Where:example.com:411$Msg:Try this hub|');
    expect(await cy.rest()).toContain(
      `<server> ${nick} is redirecting you to example.com:411 because: Try this hub|$ForceMove example.com:411|`,
    );
    expect(await op.refusalOf('$OpForceMove $Who:dee$Where:example.com$Msg:|')).toBe(
      'dee is not connected to this hub',
    );
    op.send('$Kick dee|');
    await op.find('$Quit dee');
  });

  test('nobody else does, and an operator cannot be removed', async () => {
    const [[op], [, other]] = [await operator(), await operator()];
    await enter(deployment(), 'bob');
    const ann = await enter(deployment(), 'ann');
    expect(await ann.refusalOf('$Kick bob|')).toBe('Only moderators may do that');
    expect(await ann.refusalOf('$Close bob|')).toBe('You may not disconnect users');
    expect(await ann.refusalOf('$OpForceMove $Who:bob$Where:example.com$Msg:|')).toBe('You may not disconnect users');
    await op.find('$MyINFO $ALL ann');
    for (const sent of [`$Kick ${other}|`, `$Close ${other}|`, `$OpForceMove $Who:${other}$Where:x$Msg:|`]) {
      expect(await op.refusalOf(sent)).toBe(`${other} cannot be disconnected`);
    }
  });

  test('a moderator of the room kicks, but cannot redirect', async () => {
    await enter(deployment(), 'bob');
    const ann = await enter(deployment(), 'ann', { supports: 'NoHello UserCommand', replica: 1 });
    await deployment().admin('PUT', '/rooms/lobby/affiliations/ann', { affiliation: 'admin' });
    expect(await ann.find('$OpList')).toBe('$OpList ann$$');
    await ann.find('$UserCommand 2 6 Kick');
    expect(await ann.refusalOf('$OpForceMove $Who:bob$Where:example.com$Msg:|')).toBe('You may not disconnect users');
    ann.send('$Kick bob|');
    expect(await ann.next()).toBe('$Quit bob');
    ann.send('$NickChange ann anna|');
    expect([await ann.next(), await ann.next()]).toEqual(['$ClientNick anna', '$OpList anna$$']);
  });

  test('an operator has menus, and sets the topic with one', async () => {
    const modern = await enter(deployment(), 'ann', { supports: 'NoHello HubTopic' });
    const [op] = await operator('NoHello UserCommand');
    expect(op.welcome).toContain('$UserCommand 1 1 Set topic$&#36;SetTopic %[line:Topic]&#124;');
    expect(op.welcome.flatMap((command) => /^\$UserCommand 2 6 (\w+)/.exec(command)?.[1] ?? [])).toEqual([
      'Kick',
      'Redirect',
    ]);
    op.send('$SetTopic Cats &#124; dogs|');
    expect(await modern.find('$Hub')).toBe('$HubTopic Cats &#124; dogs');
    expect(await op.find('$Hub')).toBe('$HubName Partyline - Cats &#124; dogs');
    op.send('$SetTopic|');
    expect(await modern.next()).toBe('$HubTopic ');
  });

  test("an account's new login ends its old one", async () => {
    const nick = uniqueName('ann');
    await deployment().createAccount(nick);
    const old = await enter(deployment(), nick, { account: true });
    await enter(deployment(), nick, { account: true, replica: 1 });
    expect(await old.rest()).toContain('<server> You have signed in from somewhere else|');
  });

  test('the hub is full when its room is', async ({ onTestFinished }) => {
    const limit = (limit) => deployment().admin('PATCH', '/rooms/lobby', { limit });
    expect((await limit(1)).status).toBe(200);
    onTestFinished(() => limit(null));
    await enter(deployment(), 'ann');
    const bob = await RawNmdc.dial(deployment().port('nmdc', 1));
    bob.send(`$Key ${KEY}|$ValidateNick bob|$MyINFO $ALL bob ${INFO}|`);
    expect(await bob.rest()).toContain('<server> lobby is limited to 1 occupants|$HubIsFull|');
  });
}
