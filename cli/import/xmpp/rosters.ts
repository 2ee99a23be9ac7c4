// Rosters are rebuilt by the steps that their users once took, so that the two sides of each always agree.

import { Lane } from '@partyline/bus';
import {
  type ContactAddress,
  contactKey,
  nameKey,
  Refusal,
  roster,
  type SubscriptionStep,
  type User,
} from '@partyline/model';
import { Jid } from '../../../services/edge/xmpp/jid.ts';
import type { ImportJob } from '../importer.ts';
import { type Node, named } from './export-file.ts';

export interface ImportedUser {
  user: User;
  node: Node;
  lacksSha256: boolean;
}

function rosterItems(user: Node): Node[] {
  return named(user, 'query').flatMap((query) => (query.ns === 'jabber:iq:roster' ? named(query, 'item') : []));
}

export async function importRosters(
  { runtime, dryRun, report }: ImportJob,
  domain: string,
  imported: ImportedUser[],
): Promise<void> {
  const lane = new Lane(runtime.bus, roster.commands);
  const users = new Map(imported.map(({ user }) => [nameKey(user.name), user]));

  const addressOf = (text = ''): ContactAddress => {
    const jid = Jid.parse(text);
    if (!jid) throw new Refusal('invalid', 'that is not an address');
    return jid.domain === domain && jid.local && !jid.resource ? { name: jid.local } : { outside: jid.full };
  };
  const userAt = (text = ''): User | undefined => {
    const jid = Jid.parse(text);
    return jid?.domain === domain ? users.get(nameKey(jid.local ?? '')) : undefined;
  };
  const listedKeys = async (userId: string, afterKey?: string): Promise<string[]> => {
    const { contacts, more } = await runtime.bus.request(roster.read, { userId, afterKey });
    const keys = contacts.flatMap(({ key, listed }) => (listed ? key : []));
    return more ? [...keys, ...(await listedKeys(userId, contacts.at(-1)?.key))] : keys;
  };
  const take = (owner: User, step: SubscriptionStep, { name }: User): Promise<unknown> =>
    report.attempt('subscriptions', `a subscription between ${owner.name} and ${name}`, () =>
      lane.send('subscription', { owner, name, step }),
    );

  for (const { user: owner, node } of imported) {
    report.progress(`Contacts of ${owner.name}`);
    const listed = new Set(await listedKeys(owner.id));
    const add = async (item: Node): Promise<void> => {
      const address = addressOf(item.attrs.jid);
      if (listed.has(contactKey(address))) return report.present('contacts');
      const groups = [...new Set(named(item, 'group').flatMap(({ text }) => text || []))];
      if (!dryRun) await lane.send('put', { owner, address, label: item.attrs.name || undefined, groups });
      report.added('contacts');
    };
    const what = ({ attrs, place }: Node): string => `${owner.name}'s contact ${attrs.jid} (${place})`;
    await Promise.all(rosterItems(node).map((item) => report.attempt('contacts', what(item), () => add(item))));
  }

  for (const { user: owner, node } of dryRun ? [] : imported) {
    report.progress(`Subscriptions of ${owner.name}`);
    const steps: Promise<unknown>[] = [];
    for (const { attrs } of rosterItems(node)) {
      const contact = userAt(attrs.jid);
      if (!contact) continue;
      if (attrs.ask) steps.push(take(owner, 'subscribe', contact));
      // A subscription is approved only if the roster of the user who is seen says so.
      if (/^(from|both)$/i.test(attrs.subscription ?? '')) {
        steps.push(take(contact, 'subscribe', owner), take(owner, 'subscribed', contact));
      }
    }
    for (const { attrs } of named(node, 'presence')) {
      const asker = userAt(attrs.from);
      if (asker && attrs.type === 'subscribe') steps.push(take(asker, 'subscribe', owner));
    }
    await Promise.all(steps);
  }
}
