import { type Deployment, uniqueName } from '@partyline/testkit';
import { type Packet, Phone, type PhoneOptions } from '../clients/sip-raw.ts';
import { RawXmpp } from '../clients/xmpp-raw.ts';

export interface Couple {
  romeo: Phone;
  juliet: RawXmpp;
  /** Romeo's address without a scheme. `hers` is Juliet's. */
  his: string;
  hers: string;
  herName: string;
}

/** As in RFC 3922, Romeo is on SIP and Juliet on XMPP. In a cluster they are on different processes. */
export async function couple(deployment: Deployment, options?: PhoneOptions): Promise<Couple> {
  const herName = uniqueName('juliet');
  const [romeo, juliet] = await Promise.all([
    Phone.signUp(deployment, uniqueName('romeo'), options),
    RawXmpp.signUp(deployment, herName, { resource: 'balcony', replica: 1 }),
  ]);
  return { romeo, juliet, his: `${romeo.name}@localhost`, hers: juliet.bareJid, herName };
}

/** Returns a couple who see each other's presence. `notify` is the first NOTIFY that shows Juliet online. */
export async function inSight(deployment: Deployment): Promise<Couple & { notify: Packet }> {
  const people = await couple(deployment);
  const { romeo, juliet, his, herName } = people;
  await romeo.subscribe(herName);
  await juliet.next('presence', { type: 'subscribe', from: his });
  juliet.send(`<presence to='${his}' type='subscribed'/><presence to='${his}' type='subscribe'/>`);
  await juliet.next(({ attrs }) => attrs.from?.startsWith(`${his}/sip.`));
  return { ...people, notify: await romeo.next(/<basic>open/) };
}
