// In a cluster, Ann and Bob are on different processes.

import { expect, test } from 'vitest';
import { neighbour } from '../small/talk.ts';
import { enter } from './visits.ts';

const TTH = 'TO32WPD6AQE7VA7654HEAM5GKFQGIL7F2BEKFNA';

export function sharingCases(deployment) {
  async function meet() {
    const ann = await enter(deployment(), 'ann', { from: '127.0.0.2' });
    const bob = await enter(deployment(), 'bob', { from: '127.0.0.3', replica: 1 });
    await ann.find('$MyINFO $ALL bob');
    return [ann, bob];
  }

  test('searches reach the others, with the address that the hub observed', async () => {
    const [ann, bob] = await meet();
    for (const [sent, received = sent] of [
      ['$Search 192.168.1.5:412 T?T?500000?1?Gentoo$2005', '$Search 127.0.0.2:412 T?T?500000?1?Gentoo$2005'],
      ['$MultiSearch [::5]:413 F?T?0?1?caf\xe9', '$Search 127.0.0.2:413 F?T?0?1?caf\xe9'],
      [`$Search Hub:ann F?T?0?9?TTH:${TTH}`],
    ]) {
      ann.send(`${sent}|`);
      expect(await bob.next()).toBe(received);
    }
    expect(await ann.drain()).toEqual([]);
  });

  test('results reach only someone who has searched, without their last field', async () => {
    const [ann, bob] = await meet();
    const hub = `127.0.0.1:${deployment().port('nmdc')}`;
    bob.send(`$SR bob spam.txt\x05437 3/4\x05TTH:${TTH} (${hub})\x05ann|$RevConnectToMe bob ann|`);
    expect(await ann.next()).toBe('$RevConnectToMe bob ann');
    ann.send('$Search Hub:ann F?T?0?1?ponies|');
    await bob.next();
    bob.send(`$SR bob pub\\my ponies.txt\x05437 3/4\x05TTH:${TTH} (192.168.1.1:411)\x05ann|`);
    bob.send('$SR bob ponies 0/4\x05Test (hub) (192.168.1.1)\x05ann|');
    expect(await ann.next()).toBe(`$SR bob pub\\my ponies.txt\x05437 3/4\x05TTH:${TTH} (${hub})`);
    expect(await ann.next()).toBe(`$SR bob ponies 0/4\x05Test (hub) (${hub})`);
  });

  test('connection requests keep their port and suffix, and never name a third address', async () => {
    const [ann, bob] = await meet();
    for (const [sent, received = sent] of [
      ['$ConnectToMe bob 192.168.1.2:412', '$ConnectToMe bob 127.0.0.2:412'],
      ['$ConnectToMe ann bob example.org:4125S', '$ConnectToMe bob 127.0.0.2:4125S'],
      ['$MultiConnectToMe bob 192.168.0.138:19346', '$ConnectToMe bob 127.0.0.2:19346'],
      ['$ConnectToMe bob 127.0.0.2:5000NS ann'],
      ['$ConnectToMe bob 127.0.0.2:5000RS'],
      ['$RevConnectToMe ann bob'],
    ]) {
      ann.send(`${sent}|`);
      expect(await bob.next()).toBe(received);
    }
  });

  test('no command speaks for another nick', async () => {
    const [ann, bob] = await meet();
    await neighbour(deployment(), 'cy');
    await Promise.all([ann.find('$MyINFO $ALL cy'), bob.find('$MyINFO $ALL cy')]);
    for (const sent of [
      '$Search Hub:cy F?T?0?1?x',
      '$SR cy x 0/4\x05hub (127.0.0.1)\x05bob',
      '$ConnectToMe cy bob 127.0.0.2:412',
      '$ConnectToMe bob 127.0.0.2:412N cy',
      '$RevConnectToMe cy bob',
      '$MCTo: bob $cy hi',
      '$NickChange cy dee',
      '$GetINFO bob cy',
    ]) {
      expect(await ann.refusalOf(`${sent}|`)).toBe('Use your own nick');
    }
    for (const sent of [
      '$Search 127.0.0.2:0 F?T?0?1?x',
      '$Search Hub:ann x',
      '$ConnectToMe bob 1:65536',
      '$SR ann x',
    ]) {
      expect(await ann.refusalOf(`${sent}|`)).toMatch(/is malformed$/);
    }
    expect(await ann.refusalOf('$RevConnectToMe ann cy|')).toBe('cy is on another protocol, and shares no files here');
    expect(await ann.refusalOf('$RevConnectToMe ann dee|')).toBe('dee is not on this hub');
    ann.send('$RevConnectToMe ann bob|');
    expect(await bob.next()).toBe('$RevConnectToMe ann bob');
  });
}
