// A bare login with a password, on each protocol that has accounts.

import { type Deployment, Wire } from '@partyline/testkit';
import { digestOf, sizeOfReply, stringRequest } from './cs2620.ts';
import { credentials, HotlineClient } from './hotline.ts';
import { KEY, RawNmdc } from './nmdc-raw.ts';
import { Flap, logIn } from './oscar-raw.ts';
import { Phone } from './sip-raw.ts';
import { RawXmpp } from './xmpp-raw.ts';

/** Tries to log in, and returns whether the server accepted the password. */
type Login = (deployment: Deployment, name: string, password: string) => Promise<boolean>;

const attempts: Record<string, Login> = {
  async cs2620(deployment, name, password) {
    const wire = await Wire.connect(deployment.port('cs2620'));
    wire.write(stringRequest(1, name, digestOf(password)));
    return (await wire.frame(sizeOfReply))[4] === 1;
  },
  async hotline(deployment, name, password) {
    const client = await HotlineClient.greet(deployment.port('hotline'));
    return (await client.ask(107, credentials(name, password))).error === 0;
  },
  async nmdc(deployment, name, password) {
    const client = await RawNmdc.dial(deployment.port('nmdc'));
    client.send(`$Key ${KEY}|$ValidateNick ${name}|$MyPass ${password}|`);
    return client.find('$Hello').then(Boolean, () => false);
  },
  async oscar(deployment, name, password) {
    return 6 in (await logIn(await Flap.connect(deployment.port('oscar')), name, { password }));
  },
  async sip(deployment, name, password) {
    return (await (await Phone.connect(deployment, name, { tcp: true, password })).register()).status === 200;
  },
  async xmpp(deployment, name, password) {
    return (await (await RawXmpp.secured(deployment)).authenticate(name, password)).name === 'success';
  },
};

export const accountProtocols: string[] = Object.keys(attempts);

export async function tryPassword(protocol: string, ...login: Parameters<Login>): Promise<boolean | undefined> {
  const [accepted, wires] = await Wire.gather(async () => attempts[protocol]?.(...login));
  for (const wire of wires) wire.close();
  return accepted;
}
