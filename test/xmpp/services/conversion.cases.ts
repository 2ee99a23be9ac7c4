// Avatars and bookmarks are the same to clients that keep them in different forms.

import { uniqueName } from '@partyline/testkit';
import { expect, onTestFinished, test } from 'vitest';
import { RawXmpp } from '../../clients/xmpp-raw.ts';
import { outcome, PHOTO, PHOTO_HASH } from './cast.ts';
import { announceInterest, event, pubsub, settings } from './pep.ts';

const [DATA, METADATA, BOOKMARKS] = ['urn:xmpp:avatar:data', 'urn:xmpp:avatar:metadata', 'urn:xmpp:bookmarks:1'];

const publish = (client, node, id, payload, options) =>
  pubsub(
    client,
    'set',
    `<publish node='${node}'><item id='${id}'>${payload}</item></publish><publish-options>${settings(options)}</publish-options>`,
  );
const items = (client, node, to) => pubsub(client, 'get', `<items node='${node}'/>`, to);
const card = (client, type, children = '', to = undefined) =>
  client.iq(type, `<vCard xmlns='vcard-temp'>${children}</vCard>`, to);

async function publishAvatar(client, access_model) {
  await publish(client, DATA, PHOTO_HASH, `<data xmlns='${DATA}'>YWJj</data>`, { access_model });
  const infos = `<info id='far' url='https://example.org/a.gif'/><info id='${PHOTO_HASH}' type='image/jpeg' bytes='3'/>`;
  await publish(client, METADATA, PHOTO_HASH, `<metadata xmlns='${METADATA}'>${infos}</metadata>`, { access_model });
}

export function conversionCases(cast) {
  async function newcomer() {
    const client = await RawXmpp.signUp(cast.deployment, uniqueName('user'), { replica: 1 });
    onTestFinished(() => client.close());
    return client;
  }

  test('an avatar published over PEP shows in the vCard and in presence', async () => {
    const [{ room, ann }, dee] = await Promise.all([cast.room(), newcomer()]);
    await room.enter(dee, 'Dee');
    expect((await room.presence(ann, 'Dee')).find('photo')).toBeUndefined();
    await publishAvatar(dee, 'open');
    const shown = async (children) => {
      dee.send(`<presence to='${room.at('Dee')}'><x xmlns='vcard-temp:x:update'>${children}</x></presence>`);
      return (await room.presence(ann, 'Dee')).all('photo').map(({ text }) => text);
    };
    expect(await shown('')).toEqual([PHOTO_HASH]);
    expect(await shown('<photo/>')).toEqual(['']);
    dee.send("<presence id='again'/>");
    expect((await dee.next('presence', { id: 'again' })).find('photo').text).toBe(PHOTO_HASH);
    const photo = (await card(ann, 'get', '', room.at('Dee'))).find('PHOTO', 'vcard-temp');
    expect(photo.children.map(({ text }) => text)).toEqual(['image/jpeg', 'YWJj']);
  });

  test('an avatar for contacts is not shown to strangers', async () => {
    const [{ room, ann }, dee] = await Promise.all([cast.room(), newcomer()]);
    await publishAvatar(dee, 'presence');
    expect((await room.enter(dee, 'Dee')).find('photo')).toBeUndefined();
    await room.presence(ann, 'Dee');
    for (const to of [dee.bareJid, room.at('Dee')])
      expect(await outcome(card(ann, 'get', '', to))).toBe('service-unavailable');
    expect((await card(dee, 'get')).find('BINVAL').text).toBe('YWJj');
  });

  test("a vCard's picture is published over PEP, and withdrawn with it", async () => {
    const [{ ann }, dee] = [cast, await newcomer()];
    await announceInterest(dee, 'avatars', [METADATA]);
    await card(dee, 'set', `<FN>Dee</FN>${PHOTO}`);
    expect((await event(dee, dee, 'items', METADATA)).find('info').attrs).toEqual({
      id: PHOTO_HASH,
      type: 'image/png',
      bytes: '3',
    });
    expect((await items(ann, DATA, dee.bareJid)).find('data', DATA).text).toBe('YWJj');
    expect((await card(ann, 'get', '', dee.bareJid)).find('vCard').children.map(({ name }) => name)).toEqual([
      'FN',
      'PHOTO',
    ]);
    await card(dee, 'set', '<FN>Dee</FN>');
    expect((await event(dee, dee, 'items', METADATA)).find('metadata').children).toEqual([]);
    expect((await items(ann, DATA, dee.bareJid)).all('item')).toEqual([]);
  });

  test('bookmarks in private XML and in PEP are the same, and only changes are announced', async () => {
    const dee = await newcomer();
    const list = (type, entries = '') =>
      dee.iq(type, `<query xmlns='jabber:iq:private'><storage xmlns='storage:bookmarks'>${entries}</storage></query>`);
    const entry = (room, rest = '') =>
      `<conference jid='${room}@conference.localhost' autojoin='1'>${rest}</conference>`;
    const link = "<url name='Home' url='https://example.org/'/>";
    await list('set', entry('one', '<nick>Dee</nick>') + entry('two') + link);
    const options = {
      access_model: 'whitelist',
      max_items: 'max',
      send_last_published_item: 'never',
      persist_items: 'true',
    };
    const pinned = `<conference xmlns='${BOOKMARKS}' autojoin='true'><extensions><pin xmlns='urn:example'/></extensions></conference>`;
    expect(await outcome(publish(dee, BOOKMARKS, 'three@conference.localhost', pinned, options))).toBe('result');
    const listed = await list('get');
    expect(listed.all('conference', 'storage:bookmarks').map(({ attrs }) => attrs.jid.split('@')[0])).toEqual([
      'one',
      'two',
      'three',
    ]);
    expect(listed.find('nick', 'storage:bookmarks').text).toBe('Dee');
    expect(listed.find('url').attrs.name).toBe('Home');

    await announceInterest(dee, 'bookmarks', [BOOKMARKS]);
    await list('set', entry('one', '<nick>Dee</nick>') + entry('three', '<password>word</password>'));
    expect((await event(dee, dee, 'items', BOOKMARKS)).find('retract').attrs.id).toBe('two@conference.localhost');
    const changed = await event(dee, dee, 'items', BOOKMARKS);
    expect(changed.find('password', BOOKMARKS).text).toBe('word');
    expect(changed.find('pin').ns).toBe('urn:example');
    expect(await outcome(items(cast.ann, BOOKMARKS, dee.bareJid))).toBe('not-allowed');
  });
}
