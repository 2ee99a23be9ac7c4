// What Pidgin 2.13 sent, with only the server's own values put in: the answer to its challenge, and its cookie.

import { readFileSync } from 'node:fs';
import { packagePath } from '@partyline/runtime';
import { type Deployment, hex, PASSWORD } from '@partyline/testkit';
import { bytes, digestOf, Flap, sized, tlv, tlvsIn } from '../clients/oscar-raw.ts';

export function captured(part: 'auth' | 'session' | 'proxy'): Buffer[] {
  const path = packagePath(`services/edge/oscar/captures/libpurple-2.13.0-${part}.hex`);
  return readFileSync(path, 'utf8').trim().split('\n').map(hex);
}

export function replacing(frame: Buffer, old: Buffer, fresh: Buffer): Buffer {
  const at = frame.indexOf(old);
  if (at < 0) throw new Error(`The capture has no ${old.toString('hex')}`);
  return bytes(frame.subarray(0, at), fresh, frame.subarray(at + old.length));
}

/** Replays Pidgin's session, in which the account `alice` signs on, adds `bob`, writes to him and proposes a file. */
export async function replayPidgin(deployment: Deployment): Promise<{ login: Flap; main: Flap }> {
  const [hello = bytes(), challengeRequest = bytes(), answer = bytes()] = captured('auth');
  const login = await Flap.connect(deployment.port('oscar'));
  login.wire.write(bytes(hello, challengeRequest));
  const key = (await login.next(0x17_0007)).subarray(2);
  login.wire.write(replacing(answer, digestOf(bytes('1234567890'), PASSWORD), digestOf(key, PASSWORD)));
  const { 6: cookie = bytes() } = tlvsIn(await login.next(0x17_0003));

  const [secondHello = bytes(), ...frames] = captured('session');
  const main = await Flap.connect(deployment.port('oscar'));
  const payload = replacing(secondHello.subarray(6), tlv(6, 'alice|bos'), tlv(6, cookie));
  main.wire.write(bytes(secondHello.subarray(0, 4), sized(payload), ...frames));
  await main.ask(0x01_000e);
  return { login, main };
}
