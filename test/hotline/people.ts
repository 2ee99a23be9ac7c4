import { type Deployment, uniqueName } from '@partyline/testkit';
import { onTestFinished } from 'vitest';
import { credentials, type Fields, HotlineClient } from '../clients/hotline.ts';

/** Gone again when the test ends. */
export async function signIn(deployment: Deployment, name: string, login?: Fields): Promise<HotlineClient> {
  const client = await HotlineClient.greet(deployment.port('hotline'), name);
  onTestFinished(() => client.close());
  return client.logIn(login);
}

export async function person(deployment: Deployment, role = 'guest'): Promise<HotlineClient> {
  const name = uniqueName(role);
  if (role === 'guest') return signIn(deployment, name);
  await deployment.createAccount(name, { role });
  return signIn(deployment, name, credentials(name));
}

export function bitmap(bits: number[]): Buffer {
  return Buffer.from(
    Array.from({ length: 8 }, (_, byte) =>
      bits.reduce((sum, bit) => sum | (bit >> 3 === byte ? 0x80 >> (bit & 7) : 0), 0),
    ),
  );
}

/** The text of the refusal that a request gets. */
export async function refusalOf(client: HotlineClient, type: number, fields?: Fields): Promise<string | undefined> {
  return (await client.ask(type, fields)).text(100);
}
