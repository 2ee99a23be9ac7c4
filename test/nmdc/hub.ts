import type { Deployment } from '@partyline/testkit';
import { type Login, RawNmdc } from '../clients/nmdc-raw.ts';

export interface Visit extends Login {
  /** An address on loopback to come from. */
  from?: string;
  replica?: number;
}

export async function enter(deployment: Deployment, nick: string, visit: Visit = {}): Promise<RawNmdc> {
  return (await RawNmdc.dial(deployment.port('nmdc', visit.replica), visit.from)).logIn(nick, visit);
}
