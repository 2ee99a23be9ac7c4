import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { createServer as createTlsServer } from 'node:tls';
import { tagSuffix } from '@partyline/model';
import { eventually, hex, Wire } from '@partyline/testkit';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { inUtf8, LOCK, RawNmdc } from '../clients/nmdc-raw.ts';
import { emptied, postbox } from '../small/talk.ts';
import { download, enter, GREETING, shakeHands, stock, visitLibrary } from './visits.ts';

// From the appendix of the THEX specification.
const EMPTY = 'LWPNACQDBZRYXW3VHJVCJ64QBZNGHOHHHZWCLNQ';
const LETTERS = 'L66Q4YVNAFWVS23X2HJIRA5ZJ7WXR3F26RSASFA';
const EMPTY_IN_HEX = '5d9ed00a030e638bdb753a6a24fb900e5a63b8e73e6c25b6';

const song = randomBytes(300_000);

export function libraryCases(stack) {
  const tth = {};
  const hub = () => `127.0.0.1:${stack().port('nmdc')}`;

  beforeAll(async () => {
    tth.song = await stock(stack(), 'Music/my song.mp3', song);
    await stock(stack(), 'Music/Old/R&B "é" $1.txt', 'A'.repeat(1024));
    await stock(stack(), 'empty', '');
    await stack().admin('POST', '/folders', { path: 'Drop box' });
    tth.secret = await stock(stack(), 'Drop box/secret song.mp3', 'secret');
  });

  async function annAtLibrary() {
    await enter(stack(), 'ann');
    return visitLibrary(stack(), 'ann');
  }

  test('its share is what guests may download', async () => {
    const ann = await enter(stack(), 'ann');
    await eventually(async () => {
      ann.send('$GetINFO server ann|');
      expect(await ann.next()).toMatch(/\$301024\$$/);
    });
  });

  test('it answers passive searches through the hub', async () => {
    const ann = await enter(stack(), 'ann');
    const mp3 = `Music\\my song.mp3\x05300000 1/1\x05TTH:${tth.song}`;
    const txt = inUtf8(`Music\\Old\\R&B "é" &#36;1.txt\x051024 1/1\x05TTH:${LETTERS}`);
    for (const [nothing, query, result] of [
      ['F?T?0?1?secret', 'F?T?0?1?SONG$music', mp3],
      [`F?T?0?9?TTH:${tth.secret}`, `F?T?0?9?TTH:${tth.song}`, mp3],
      ['F?T?0?7?music', 'F?T?0?2?music', mp3],
      ['T?F?300001?1?music', 'T?F?2000?1?music', mp3],
      ['T?T?1000?1?music', 'T?T?2000?1?music', txt],
      ['F?T?0?9?TTH:\x00', 'F?T?0?1?&#36;1', txt],
      ['F?T?0?1?$', 'F?T?0?8?old', 'Music\\Old 1/1\x05Partyline'],
    ]) {
      ann.send(`$Search Hub:ann ${nothing}|$Search Hub:ann ${query}|`);
      expect(await ann.find('$SR')).toBe(`$SR server ${result} (${hub()})`);
    }
  });

  test('it answers active searches by UDP, at the address that the hub observed', async () => {
    const [ann, box] = [await enter(stack(), 'ann', { from: '127.0.0.2' }), await postbox('127.0.0.2')];
    ann.send(`$Search 127.0.0.3:${box.port} F?T?0?1?empty|`);
    expect(String(await box.next())).toBe(`$SR server empty\x050 1/1\x05TTH:${EMPTY} (${hub()})|`);
  });

  test('its file list, whole and by folder, follows the library', async () => {
    const peer = await annAtLibrary();
    const list = async () => String(execFileSync('bunzip2', { input: await download(peer, 'file files.xml.bz2') }));
    const mp3 = `<File Name="my song.mp3" Size="300000" TTH="${tth.song}"/>`;
    expect((await list()).split('\r\n')).toEqual([
      '<?xml version="1.0" encoding="utf-8" standalone="yes"?>',
      '<FileListing Version="1" Base="/" Generator="Partyline">',
      '<Directory Name="Drop box">',
      '</Directory>',
      `<File Name="empty" Size="0" TTH="${EMPTY}"/>`,
      '<Directory Name="Music">',
      mp3,
      '<Directory Name="Old">',
      `<File Name="R&amp;B &quot;é&quot; $1.txt" Size="1024" TTH="${LETTERS}"/>`,
      '</Directory>',
      '</Directory>',
      '</FileListing>',
      '',
    ]);
    expect(
      String(await download(peer, 'list /Music/'))
        .split('\r\n')
        .slice(1, 4),
    ).toEqual([
      '<FileListing Version="1" Base="/Music/" Generator="Partyline">',
      mp3,
      '<Directory Name="Old" Incomplete="1"/>',
    ]);
    await stock(stack(), 'zero', '');
    await eventually(async () => expect(await list()).toContain('"zero"'));
  });

  test('files come by path and by hash, in ranges, and with their leaves', async () => {
    const peer = await annAtLibrary();
    expect((await download(peer, `file TTH/${tth.song}`)).equals(song)).toBe(true);
    expect(await download(peer, 'file /music/my\\ song.mp3', 70_000, 5)).toEqual(song.subarray(70_000, 70_005));
    expect(await download(peer, 'file /Music/my\\ssong.mp3', 299_990)).toEqual(song.subarray(299_990));
    expect(await download(peer, 'file /empty')).toHaveLength(0);
    expect(await download(peer, `tthl TTH/${EMPTY}`)).toEqual(hex(EMPTY_IN_HEX));
    peer.send(inUtf8('$UGetBlock 1020 -1 Music\\Old\\R&B "é" $1.txt|$Get Music\\my song.mp3$299999|$Send|'));
    expect(String(await peer.wire.through('$FileLength 300000|'))).toBe('$Sending 4|AAAA$FileLength 300000|');
    expect(await peer.wire.bytes(2)).toEqual(song.subarray(-2));
  });

  test('what is missing, hidden or out of range is not available', async () => {
    const peer = await annAtLibrary();
    for (const request of [
      `file TTH/${tth.secret} 0 -1`,
      `tthl TTH/${tth.secret} 0 -1`,
      'file /Drop\\ box/secret\\ song.mp3 0 -1',
      'list /Drop\\ box/ 0 -1',
      'file /../../etc/passwd 0 -1',
      'file /\x00 0 -1',
      'file /Music 0 -1',
      'file /empty 1 -1',
      `file TTH/${tth.song} 299999 2`,
    ]) {
      peer.send(`$ADCGET ${request}|`);
      expect(await peer.next(), request).toBe('$Error File Not Available');
    }
    peer.send('$ADCGET file /empty -5 x|');
    expect(await peer.rest()).toBe('$Error That &#36;ADCGET is malformed|');
  });

  test('large files need a slot, until its holder leaves', async () => {
    const ann = await annAtLibrary();
    await download(ann, `file TTH/${tth.song}`, 0, 1);
    await enter(stack(), 'bob');
    const bob = await visitLibrary(stack(), 'bob');
    bob.send(`$ADCGET file TTH/${tth.song} 0 1|`);
    expect(await bob.next()).toBe('$MaxedOut');
    expect(await download(bob, `file TTH/${LETTERS}`)).toHaveLength(1024);
    ann.wire.close();
    await eventually(() => download(bob, `file TTH/${tth.song}`, 0, 1));
  });

  test('it serves only those who are on the hub', async () => {
    const peer = await annAtLibrary();
    const refusal = '$Error Log in to the hub first, from this address|';
    for (const [sent, from, answer] of [
      ['$MyNick bob|', '127.0.0.1', refusal],
      ['$MyNick ann|', '127.0.0.2', refusal],
      ['$ADCGET file /empty 0 -1|', '127.0.0.1', '$Error That command is out of turn|'],
    ]) {
      const stranger = await RawNmdc.dial(stack().port('nmdc-library'), from);
      stranger.send(sent);
      expect(await stranger.rest()).toBe(answer);
    }
    await stack().admin('DELETE', `/sessions/${(await stack().admin('GET', '/sessions')).body.items[0].id}`);
    await emptied(stack());
    peer.send('$ADCGET file /empty 0 -1|');
    expect(await peer.rest()).toBe(refusal);
  });

  test('it knows an account by its stand-in', async () => {
    const nick = `Ann_Lee${tagSuffix('Ann Lee')}`;
    await stack().createAccount('Ann Lee');
    await enter(stack(), nick, { account: true });
    expect(await download(await visitLibrary(stack(), nick), `file TTH/${LETTERS}`)).toHaveLength(1024);
  });

  test.for(['', 'S'])('a passive client is invited to its port (suffix "%s")', async (suffix) => {
    const ann = await enter(stack(), 'ann', { info: `$ $DSL${suffix ? '\x11' : '\x01'}$$0$` });
    const port = stack().port('nmdc-library');
    ann.send('$RevConnectToMe ann server|');
    expect(await ann.find('$ConnectToMe')).toBe(`$ConnectToMe ann 127.0.0.1:${port}${suffix}`);
    const peer = await RawNmdc.dial(port);
    if (suffix) await peer.wire.startTls();
    expect((await download(await shakeHands(peer, 'ann'), `file TTH/${tth.song}`)).equals(song)).toBe(true);
  });

  test.for(['', 'S'])('an active client is dialled (suffix "%s")', async (suffix) => {
    const listener = suffix ? createTlsServer(await stack().runtime.certificate()) : createServer();
    await once(listener.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => void listener.close());
    const ann = await enter(stack(), 'ann');
    ann.send(`$ConnectToMe server 127.0.0.3:${listener.address().port}${suffix}|`);
    const [socket] = await once(listener, suffix ? 'secureConnection' : 'connection');
    const peer = new RawNmdc(new Wire(socket));
    expect(`${await peer.next()}|${await peer.next()}`).toBe(`${GREETING}Ref=${hub()}`);
    peer.send(`$MyNick ann|$Lock ${LOCK} Pk=test|`);
    peer.send(`$Direction Download 5|${await peer.find('$Key')}|`);
    expect((await download(peer, `file TTH/${tth.song}`)).equals(song)).toBe(true);

    const { port } = listener.address();
    listener.close();
    expect(await ann.refusalOf(`$ConnectToMe server 127.0.0.1:${port}|`)).toBe(
      `The library cannot reach you at 127.0.0.1:${port}. Try passive mode`,
    );
  });
}
