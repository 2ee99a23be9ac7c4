import { type Deployment, uniqueName } from '@partyline/testkit';
import { expect } from 'vitest';
import { KEY, LOCK, type Login, RawNmdc } from '../clients/nmdc-raw.ts';
import { hashed } from '../files/web.ts';

export const GREETING = `$MyNick server|$Lock ${LOCK} Pk=Partyline`;
const TERMS = `$Supports MiniSlots XmlBZList ADCGet TTHL TTHF|$Direction Upload 1|$Key ${KEY}|`;

export interface Visit extends Login {
  /** An address on loopback to come from. */
  from?: string;
  replica?: number;
}

export async function enter(deployment: Deployment, nick: string, visit: Visit = {}): Promise<RawNmdc> {
  return (await RawNmdc.dial(deployment.port('nmdc', visit.replica), visit.from)).logIn(nick, visit);
}

export async function enterAsOperator(deployment: Deployment, visit: Visit = {}): Promise<[RawNmdc, string]> {
  const nick = uniqueName('op');
  await deployment.createAccount(nick, { role: 'operator' });
  return [await enter(deployment, nick, { ...visit, account: true }), nick];
}

/** Puts a file into the library, and returns its TTH. */
export async function stock(deployment: Deployment, path: string, body: Buffer | string): Promise<string> {
  return (await hashed(deployment, path, body)).tth;
}

/** The client's side of section 5.2 of the specification. */
export async function shakeHands(peer: RawNmdc, nick: string): Promise<RawNmdc> {
  peer.send(`$MyNick ${nick}|$Lock ${LOCK} Pk=test|$Supports ADCGet TTHF|$Direction Download 31604|$Key ${KEY}|`);
  const answer = (await peer.wire.through(Buffer.from(TERMS, 'latin1'))).toString('latin1');
  expect(answer.replace(/Ref=[^|]*/, '')).toBe(`${GREETING}|${TERMS}`);
  return peer;
}

export async function visitLibrary(deployment: Deployment, nick: string, replica = 0): Promise<RawNmdc> {
  return shakeHands(await RawNmdc.dial(deployment.port('nmdc-library', replica)), nick);
}

/** `subject` is the type and the identifier. */
export async function download(peer: RawNmdc, subject: string, start = 0, length = -1): Promise<Buffer> {
  peer.send(`$ADCGET ${subject} ${start} ${length}|`);
  const answer = await peer.next();
  expect(answer.slice(0, answer.lastIndexOf(' '))).toBe(`$ADCSND ${subject} ${start}`);
  return peer.wire.bytes(Number(answer.split(' ').at(-1)));
}
