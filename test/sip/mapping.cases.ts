// RFC 3922's examples, by section, between a SIP user and an XMPP user.

import type { Deployment } from '@partyline/testkit';
import { expect, test } from 'vitest';
import { RawXmpp, type Tag } from '../clients/xmpp-raw.ts';
import { OPEN, pidf } from './examples.ts';
import { couple, inSight } from './people.ts';

const crlf = (...lines: string[]): string => lines.join('\r\n');
const childrenOf = ({ children }: Tag): string[] =>
  children.flatMap(({ name, attrs, text }) =>
    name === 'stanza-id' ? [] : [name, attrs['xml:lang'], text].filter(Boolean).join(' '),
  );

export function mappingCases(deployment: () => Deployment): void {
  test('4.1: a stanza becomes Message/CPIM, without its resource, id, type, thread or extensions', async () => {
    const { romeo, juliet, his, hers } = await couple(deployment());
    juliet.send(
      `<message to='${his}/orchard' type='chat' id='mine'><subject>Hi!</subject><subject xml:lang='cz'>Ahoj!</subject>` +
        "<thread>t</thread><body>Wherefore art thou,\nRomeo?</body><x xmlns='urn:x'/></message>",
    );
    const message = await romeo.next(/^MESSAGE sip:phone@phone.invalid /);
    expect(message.header('Content-Type')).toBe('message/cpim');
    expect(message.body.replace(/\d{4}-[\d-]+T.*Z/, 'TIME').replace(/<[\da-f-]{36}@/, '<ID@')).toBe(
      crlf(
        `From: <im:${hers}>`,
        `To: <im:${his}>`,
        'DateTime: TIME',
        'Subject: Hi!',
        'Subject:;lang=cz Ahoj!',
        '',
        'Content-Type: text/plain; charset=utf-8',
        'Content-ID: <ID@localhost>',
        '',
        'Wherefore art thou,',
        'Romeo?',
      ),
    );
  });

  test('4.2: Message/CPIM becomes a stanza, and what cannot be mapped is refused', async () => {
    const { romeo, juliet, his, hers, herName } = await couple(deployment());
    const cpim = crlf(
      `From: Romeo Montague <im:${his}>`,
      `To: Juliet Capulet <im:${hers}>`,
      'cc: Nurse <im:nurse@localhost>',
      'DateTime: 2004-10-01T12:00:00Z',
      'Subject: Hi!',
      'Subject:;lang=cz Ahoj!',
      'NS: Locale <mid:locale@example.net>',
      'Locale.Region: Verona',
      '',
      'Content-type: text/plain; charset=utf-8',
      'Content-ID: <123456789@example.net>',
      '',
      'Wherefore art thou?',
    );
    for (const [before, after, status] of [
      ['Locale.Region: Verona', 'Require: Locale.MustRenderKanji', 420],
      ['text/plain', 'text/html', 415],
      ['utf-8', 'iso-8859-1', 415],
      [his, hers, 403],
      [hers, his, 400],
      ['Hi!', 'Hi!', 200],
    ] as const) {
      expect((await romeo.tell(herName, cpim.replace(before, after), 'Message/CPIM')).status).toBe(status);
    }
    const stanza = await juliet.next('message');
    expect(stanza.attrs).toEqual({ from: his, to: hers, type: 'chat', id: '123456789@example.net' });
    expect(childrenOf(stanza)).toEqual(['subject Hi!', 'subject cz Ahoj!', 'body Wherefore art thou?']);
  });

  test('5.1 and 6.3.1: her resources become the tuples of one document', async () => {
    const { romeo, juliet, his, hers, herName, notify } = await inSight(deployment());
    expect(notify.body).toContain(`entity='pres:${hers}'><tuple id='balcony'>${OPEN}<contact>im:${hers}</contact>`);

    juliet.send('<presence><show>away</show><status>retired to the chamber</status><priority>13</priority></presence>');
    expect((await romeo.next(/retired/)).body.replace(/ xmlns:\w+='.*?'/g, '')).toContain(
      `<basic>open</basic><im:im>away</im:im></status><contact priority='0.102'>im:${hers}</contact>` +
        '<note>retired to the chamber</note><timestamp>',
    );
    juliet.send("<presence><show>xa</show><status xml:lang='it'>via</status><priority>-1</priority></presence>");
    expect((await romeo.next(/>via</)).body).toMatch(/>xa<.*<contact>.*<note xml:lang='it'>via.*<rpid:away\/>/);

    const second = await RawXmpp.logIn(deployment(), herName, { resource: '2nd floor' });
    expect((await romeo.next(/2nd/)).body.match(/(?<=<tuple id=')[^']*/g)).toEqual([
      expect.stringMatching(/^_2nd_floor-\w+$/),
      'balcony',
    ]);
    second.close();
    juliet.send("<presence type='unavailable'><status>good night</status></presence>");
    await romeo.next(/<tuple id='balcony'><status><basic>closed<\/basic>.*good night/);

    await romeo.subscribe(herName, { Accept: 'message/cpim, application/pidf+xml' });
    const { body } = await romeo.next(/Content-Type: message\/cpim/);
    const envelope = crlf(`From: <im:${hers}>`, `To: <im:${his}>`, '');
    expect(body).toContain(crlf(envelope, 'Content-Type: application/pidf+xml; charset=utf-8', '', '<?xml'));
    expect(body).toContain('<tuple ');
  });

  test('5.2 and 6.3: his tuples become resources, each told only when it changes', async () => {
    const { romeo, juliet, his, hers } = await inSight(deployment());
    const orchard =
      "<tuple id='orchard'><status><basic>open</basic><im:im>busy</im:im></status>" +
      `<contact priority='0.102'>im:${his}</contact><note>Wooing Juliet</note>` +
      '<timestamp>2004-10-01T12:00:00Z</timestamp></tuple>';
    const wrapped = crlf(
      `From: Romeo Montague <im:${his}>`,
      `To: Juliet Capulet <im:${hers}>`,
      'Subject: Hi!',
      'Require: Locale.MustRenderKanji',
      '',
      'Content-type: application/pidf+xml',
      '',
      pidf(his, `${orchard}<tuple id='street'>${OPEN}</tuple>`),
    );
    let published = await romeo.publish(wrapped, { 'Content-Type': 'message/cpim' });
    const change = async (content: string): Promise<void> => {
      published = await romeo.publish(pidf(his, content), { 'SIP-If-Match': published.header('SIP-ETag') });
    };
    const busy = await juliet.next('presence', { from: `${his}/orchard`, type: undefined });
    expect(childrenOf(busy)).toEqual(['show dnd', 'status Wooing Juliet', 'priority 13']);
    expect(childrenOf(await juliet.next('presence', { from: `${his}/street`, type: undefined }))).toEqual([]);

    await change(`${orchard}<tuple id='street'><status><basic>closed</basic></status><note>banished</note></tuple>`);
    const closed = await juliet.next('presence', { from: `${his}/street`, type: 'unavailable' });
    expect(childrenOf(closed)).toEqual(['status banished']);

    await change("<note xml:lang='en'>in Mantua</note>");
    expect(childrenOf(await juliet.next('presence', { from: his, type: undefined }))).toEqual(['status en in Mantua']);
    expect((await juliet.next('presence', { from: `${his}/orchard` })).attrs.type).toBe('unavailable');
  });

  test('6.2 and 6.5: she denies, approves and cancels', async () => {
    const { romeo, juliet, his, herName } = await couple(deployment());
    expect((await romeo.subscribe('nobody')).status).toBe(404);
    for (const approves of [false, true]) {
      await romeo.subscribe(herName);
      expect((await romeo.next(/Subscription-State: pending/)).body).toBe('');
      await juliet.next('presence', { type: 'subscribe', from: his });
      if (approves) {
        juliet.send(`<presence to='${his}' type='subscribed'/>`);
        await romeo.next(/Subscription-State: active.*<basic>open/s);
      }
      juliet.send(`<presence to='${his}' type='unsubscribed'/>`);
      expect((await romeo.next(/Subscription-State: terminated;reason=rejected/)).body).toBe('');
    }
    await juliet.iq('set', `<block xmlns='urn:xmpp:blocking'><item jid='${his}'/></block>`);
    expect((await romeo.subscribe(herName)).status).toBe(403);
  });

  test('6.1 and 6.4: he denies and approves, and she unsubscribes', async () => {
    const { romeo, juliet, his, herName } = await couple(deployment());
    for (const [word, type] of [
      ['deny', 'unsubscribed'],
      ['allow', 'subscribed'],
    ]) {
      expect(juliet.unread.filter(({ attrs }) => attrs.from?.startsWith(`${his}/`))).toEqual([]);
      juliet.send(`<presence to='${his}' type='subscribe'/>`);
      await romeo.next(new RegExp(`${herName} asks to see`));
      await romeo.tell('server', `${word} ${herName}`);
      await juliet.next('presence', { from: his, type });
    }
    const { attrs } = await juliet.next((stanza) => stanza.attrs.from?.startsWith(`${his}/sip.`));
    juliet.send(`<presence to='${his}' type='unsubscribe'/>`);
    await juliet.next('presence', { from: attrs.from, type: 'unavailable' });
  });
}
