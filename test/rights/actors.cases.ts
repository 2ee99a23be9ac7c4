// How each protocol signs in and attempts each action that it offers. An action returns whether it succeeded.

import { eventually, PASSWORD, uniqueName, Wire } from '@partyline/testkit';
import { expect, onTestFinished } from 'vitest';
import { digestOf, sizeOfReply, stringRequest } from '../clients/cs2620.ts';
import { Ed2kClient, entriesOf, keyword, text } from '../clients/ed2k.ts';
import { credentials, HotlineClient, pathOf } from '../clients/hotline.ts';
import { fileAt, openTransfer } from '../clients/hotline-files.ts';
import { AimUser, Flap, named, short, tlv, tlvsIn } from '../clients/oscar-raw.ts';
import { Phone } from '../clients/sip-raw.ts';
import { RawXmpp, SASL } from '../clients/xmpp-raw.ts';
import { greet } from '../ed2k/library.ts';
import { enter, visitLibrary } from '../nmdc/visits.ts';
import { SECRET } from './scene.cases.ts';

const MUC = 'http://jabber.org/protocol/muc';
const MAM = "<query xmlns='urn:xmpp:mam:2'/>";
const roomJid = (room) => `${room}@conference.localhost`;
const worked = (answer) => answer.attrs.type !== 'error';
const nickOf = (client) => client.bareJid.split('@')[0];

async function xmppEnters(client, room, meanwhile) {
  const entered = worked(await client.join(roomJid(room), nickOf(client)));
  const result = entered && (meanwhile ? await meanwhile() : true);
  client.send(`<presence to='${roomJid(room)}/${nickOf(client)}' type='unavailable'/>`);
  await client.sync();
  client.unread.length = 0;
  return result;
}

async function xmppFinds(client, archive) {
  client.unread.length = 0;
  await client.iq('set', MAM, archive);
  return JSON.stringify(client.unread).includes(SECRET);
}

const slotFor = (client) =>
  client.iq('get', "<request xmlns='urn:xmpp:http:upload:0' filename='a' size='1'/>", 'upload.localhost');

const xmpp = {
  signIn: (stack, name) => RawXmpp.logIn(stack, name),
  async signInAsGuest(stack) {
    const client = await RawXmpp.secured(stack);
    client.send(`<auth xmlns='${SASL}' mechanism='ANONYMOUS'/>`);
    await client.next('success');
    await client.open();
    await client.bind('test');
    return client;
  },
  actions: {
    enterOpenRoom: (client) => xmppEnters(client, 'open'),
    enterClosedRoom: (client) => xmppEnters(client, 'closed'),
    enterWithoutPassword: (client) => xmppEnters(client, 'locked'),
    async speakFromOutside(client) {
      client.send(`<message to='${roomJid('closed')}' type='groupchat' id='outside'><body>hello</body></message>`);
      return worked(await client.next('message', { id: 'outside' }));
    },
    async findHiddenRoom(client) {
      const rooms = await client.iq(
        'get',
        "<query xmlns='http://jabber.org/protocol/disco#items'/>",
        'conference.localhost',
      );
      expect(JSON.stringify(rooms)).toContain(roomJid('open'));
      return JSON.stringify(rooms).includes(roomJid('hidden'));
    },
    readClosedHistory: (client) => xmppFinds(client, roomJid('closed')),
    reconfigureRoom: async (client) =>
      worked(
        await client.iq(
          'set',
          `<query xmlns='${MUC}#owner'><x xmlns='jabber:x:data' type='submit'/></query>`,
          roomJid('open'),
        ),
      ),
    async kick(client, scene) {
      const request = `<query xmlns='${MUC}#admin'><item nick='${await scene.victim()}' role='none'/></query>`;
      return xmppEnters(client, 'lobby', async () => worked(await client.iq('set', request, roomJid('lobby'))));
    },
    readOthersMessages: async (client) => (await xmppFinds(client, 'alice@localhost')) || xmppFinds(client),
    async seePresenceUnapproved(client) {
      client.send("<presence to='alice@localhost' type='probe'/>");
      return (await client.next(({ attrs }) => attrs.from?.startsWith('alice@'))).attrs.type === undefined;
    },
    upload: async (client) => worked(await slotFor(client)),
    async useTicketTwice(client) {
      const url = (await slotFor(client)).find('put')?.attrs.url;
      const put = async () => (await fetch(url, { method: 'PUT', body: 'x' })).ok;
      if (url) expect(await put()).toBe(true);
      return url !== undefined && put();
    },
  },
};

const granted = async (client, type, fields) => (await client.ask(type, fields)).error === 0;
const hotlineUser = async (stack, name, login) => (await HotlineClient.greet(stack.port('hotline'), name)).logIn(login);

const hotline = {
  signIn: (stack, name) => hotlineUser(stack, name, credentials(name)),
  signInAsGuest: hotlineUser,
  actions: {
    kick: async (client, scene) => granted(client, 110, { 103: await client.idOf(await scene.victim()) }),
    seeAddress: async (client, scene) =>
      (await client.demand(303, { 103: await client.idOf(await scene.victim()) })).text(101).includes('127.0.0.1'),
    download: async (client, scene) => granted(client, 202, fileAt(await scene.newFile('Public'))),
    upload: (client) => granted(client, 203, fileAt(`Uploads:${uniqueName('new')}`)),
    uploadAnywhere: (client) => granted(client, 203, fileAt(`Public:${uniqueName('new')}`)),
    deleteFile: async (client, scene) => granted(client, 204, fileAt(await scene.newFile('Uploads'))),
    listDropBox: (client) => granted(client, 200, { 202: pathOf('Drop Box') }),
    downloadFromDropBox: async (client, scene) => granted(client, 202, fileAt(await scene.newFile('Drop Box'))),
    async useTicketTwice(client, scene) {
      const ticket = (await client.demand(202, fileAt(await scene.newFile('Public')))).number(107);
      const fetches = async () =>
        (await (await openTransfer(scene.stack.port('hotline-transfers'), ticket)).rest()).includes(SECRET);
      expect(await fetches()).toBe(true);
      return fetches();
    },
  },
};

async function oscarEnters(user, room) {
  const chat = await user.enter(room);
  await eventually(() => expect(chat.goodbye ?? chat.all(0x0e_0002)[0]).toBeDefined());
  chat.close();
  return chat.goodbye === undefined;
}

const oscar = {
  signIn: (stack, name) => AimUser.signOn(stack, name),
  actions: {
    enterOpenRoom: (user) => oscarEnters(user, 'open'),
    enterClosedRoom: (user) => oscarEnters(user, 'closed'),
    enterWithoutPassword: (user) => oscarEnters(user, 'locked'),
    seePresenceUnapproved: async (user) =>
      (await user.flap.ask(0x02_0005, short(1), named('alice'))).type === 0x02_0006,
    async useTicketTwice(user) {
      const referral = tlvsIn((await user.flap.ask(0x01_0004, short(0x0d))).body);
      (await Flap.follow(user.port, referral)).close();
      const again = await Flap.connect(user.port);
      again.hello(tlv(6, referral[6]));
      await eventually(() => expect(again.goodbye ?? again.snacs[0]).toBeDefined());
      again.close();
      return again.goodbye === undefined;
    },
  },
};

/** Sends a request, and returns the status of its answer. */
async function hawStatus(wire, request) {
  wire.write(`${request}\r\n`);
  await wire.through(`\n${Number.parseInt(request, 10) + 1} `);
  return String(await wire.bytes(3));
}

const hawEnters = async (wire, room) => (await hawStatus(wire, `118 ${room}`)) === '400';

const haw = {
  async signInAsGuest(stack, name) {
    const wire = await Wire.connect(stack.port('haw'));
    wire.write(`110 ${name}\r\n`);
    await wire.through('136 DefaultChatroom');
    return wire;
  },
  actions: {
    enterOpenRoom: (wire) => hawEnters(wire, 'open'),
    enterClosedRoom: (wire) => hawEnters(wire, 'closed'),
    enterWithoutPassword: (wire) => hawEnters(wire, 'locked'),
    speakFromOutside: async (wire) => (await hawStatus(wire, '137 closed hello')) !== '414',
    async findHiddenRoom(wire) {
      wire.write('114\r\n');
      const rooms = String(await wire.through('\n117'));
      expect(rooms).toContain('116 open ');
      return rooms.includes('116 hidden ');
    },
    reconfigureRoom: async (wire) => (await hawStatus(wire, '130 open 5')) === '400',
  },
};

const cs2620 = {
  async signIn(stack, name) {
    const wire = await Wire.connect(stack.port('cs2620'));
    wire.write(stringRequest(1, name, digestOf(PASSWORD)));
    await wire.frame(sizeOfReply);
    return wire;
  },
  actions: {
    async readOthersMessages(wire) {
      wire.write(Buffer.from('\x01\x06\0\x10\0\x01\x01\0\x03bob'));
      const reply = await wire.frame(sizeOfReply);
      expect(reply[1], 'the operation').toBe(6);
      expect(reply[4], 'the success flag').toBe(1);
      return reply.includes(SECRET);
    },
  },
};

/** Signs the user in to the hub. These connections end with their test, so each action makes its own. */
const hubUser = ({ stack }, { name, account }) => enter(stack, name, { account, supports: 'NoHello UserIP2' });

/** Returns whether the library begins to send any of `subjects`. */
async function nmdcGets(user, scene, ...subjects) {
  await hubUser(scene, user);
  const peer = await visitLibrary(scene.stack, user.name);
  for (const subject of subjects) {
    peer.send(`$ADCGET ${subject} 0 -1|`);
    if ((await peer.next()) !== '$Error File Not Available') return true;
  }
  return false;
}

const nmdc = {
  signIn: (_stack, name) => ({ name, account: true, close() {} }),
  signInAsGuest: (_stack, name) => ({ name, close() {} }),
  actions: {
    async kick(user, scene) {
      const [victim, hub] = [await scene.victim(), await hubUser(scene, user)];
      hub.send(`$Close ${victim}|`);
      return !(await hub.drain()).some((command) => command.includes('You may not'));
    },
    async seeAddress(user, scene) {
      const [victim, hub] = [await scene.victim(), await hubUser(scene, user)];
      hub.send(`$UserIP ${victim}|`);
      return (await hub.drain()).includes(`$UserIP ${victim} 127.0.0.1`);
    },
    download: (user, scene) => nmdcGets(user, scene, `file TTH/${scene.shown.tth}`),
    listDropBoxInShare: (user, scene) => nmdcGets(user, scene, 'list /Drop\\ Box/'),
    downloadFromDropBoxInShare: (user, scene) =>
      nmdcGets(
        user,
        scene,
        `file TTH/${scene.dropped.tth}`,
        `tthl TTH/${scene.dropped.tth}`,
        'file /Drop\\ Box/exhibit',
      ),
    async searchDropBoxInShare(user, scene) {
      const hub = await hubUser(scene, user);
      for (const query of [`9?TTH:${scene.dropped.tth}`, '1?exhibit', `9?TTH:${scene.shown.tth}`]) {
        hub.send(`$Search Hub:${user.name} F?T?0?${query}|`);
      }
      const results = [await hub.find('$SR'), await hub.find('$SR')];
      expect(results.join()).toContain(scene.shown.tth);
      return results.join().includes(scene.dropped.tth);
    },
  },
};

async function ed2kGets(peer, hash) {
  peer.send('e354', hash);
  return (await peer.next()).code === 'e355';
}

const ed2k = {
  signInAsGuest: async (stack) => {
    const peer = await greet(stack.port('ed2k-library'));
    return Object.assign(peer, { close: () => peer.wire.close() });
  },
  actions: {
    download: (peer, scene) => ed2kGets(peer, scene.shown.ed2k),
    async listDropBoxInShare(peer, scene) {
      const all = await eventually(async () => {
        peer.send('e34a');
        const hashes = entriesOf(await peer.expect('e34b')).map(({ hash }) => hash);
        expect(hashes).toContain(scene.shown.ed2k);
        return hashes;
      });
      peer.send('e35e', text('/Drop Box'));
      return (await peer.next()).code === 'e360' || all.includes(scene.dropped.ed2k);
    },
    downloadFromDropBoxInShare: (peer, scene) => ed2kGets(peer, scene.dropped.ed2k),
    async searchDropBoxInShare(_peer, { stack, shown, dropped }) {
      const user = await (await Ed2kClient.connect(stack.port('ed2k'))).logIn();
      onTestFinished(() => user.wire.close());
      const found = await eventually(async () => {
        const hashes = (await user.search(keyword('exhibit'))).map(({ hash }) => hash);
        expect(hashes).toContain(shown.ed2k);
        return hashes;
      });
      return found.includes(dropped.ed2k) || (await user.sources(dropped.ed2k)).length > 0;
    },
  },
};

const sip = {
  async signIn(stack, name) {
    const phone = await Phone.connect(stack, name);
    await phone.register();
    return Object.assign(phone, { close: phone.hangUp });
  },
  actions: {
    async seePresenceUnapproved(phone) {
      await phone.subscribe('alice');
      return (await phone.next(/^NOTIFY /)).body.includes('open');
    },
  },
};

export const actors = { cs2620, ed2k, haw, hotline, nmdc, oscar, sip, xmpp };
