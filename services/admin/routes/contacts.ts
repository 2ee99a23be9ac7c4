import { Lane } from '@partyline/bus';
import { accounts, type Contact, contactKey, Refusal, roster, type User } from '@partyline/model';
import type { Runtime } from '@partyline/runtime';
import { z } from 'zod';
import { type Api, byName, listOf, mapPage, noContent, pageQuery } from './common.ts';

const tags = ['contacts'];
const byOwnerAndContact = byName.extend({ contact: z.string() });
const contact = z.object({
  name: z.string().describe('A name on this server, an outside address, or `*` for everyone'),
  label: z.string().nullable(),
  groups: z.array(z.string()),
  subscription: z.string().describe("As in RFC 6121. `to`: the owner sees the contact's presence. `from`: the reverse"),
  listed: z.boolean().describe('False for a mere block or request'),
  blocked: z.boolean(),
});

export type ContactView = z.infer<typeof contact>;

function nameOf({ address }: Contact): string {
  if ('everyone' in address) return '*';
  return 'name' in address ? address.name : address.outside;
}

function view(entry: Contact): ContactView {
  const { label = null, groups = [], state, listed, blocked = false } = entry;
  return { name: nameOf(entry), label, groups, subscription: state, listed, blocked };
}

export function contactRoutes(api: Api, { bus }: Runtime): void {
  const lane = new Lane(bus, roster.commands);

  const account = async (wanted: string): Promise<User> => {
    const { id, name, role } = await bus.request(accounts.get, { name: wanted });
    return { id, name, role };
  };

  const findContact = async (owner: User, name: string): Promise<Contact | undefined> => {
    const keys = [contactKey({ name }), contactKey({ outside: name }), name];
    for (let afterKey: string | undefined; ; ) {
      const { contacts, more } = await bus.request(roster.read, { userId: owner.id, afterKey });
      const found = contacts.find(({ key }) => keys.includes(key));
      if (found || !more) return found;
      afterKey = contacts.at(-1)?.key;
    }
  };

  const subscribeTo = async (watcher: User, watched: User): Promise<void> => {
    await lane.send('subscription', { owner: watcher, name: watched.name, step: 'subscribe' });
    await lane.send('subscription', { owner: watched, name: watcher.name, step: 'subscribed' });
  };

  api.route({
    method: 'GET',
    url: '/accounts/:name/contacts',
    schema: {
      tags,
      operationId: 'contacts.list',
      summary: "List an account's contacts and blocks",
      params: byName,
      querystring: pageQuery.extend({
        cursor: z
          .string()
          .regex(/^[\w@*-]{1,64}$/, 'is not a cursor of this list')
          .optional(),
      }),
      response: { 200: listOf(contact) },
    },
    async handler({ params, query }) {
      const { contacts, more } = await bus.request(roster.read, {
        userId: (await account(params.name)).id,
        afterKey: query.cursor,
      });
      const items = contacts.slice(0, query.limit);
      const last = more || items.length < contacts.length ? items.at(-1) : undefined;
      return mapPage({ items, next: last?.key ?? null }, view);
    },
  });

  api.route({
    method: 'PUT',
    url: '/accounts/:name/contacts/:contact',
    schema: {
      tags,
      operationId: 'contacts.put',
      summary: 'Add a contact or change one. What is left out stays as it is',
      params: byOwnerAndContact,
      body: z.strictObject({
        label: z.string().optional(),
        groups: z.array(z.string().min(1)).optional(),
        mutual: z.boolean().optional().describe("Lets two accounts see each other's presence"),
        blocked: z.boolean().optional(),
      }),
      response: { 204: noContent },
    },
    async handler({ params, body: { mutual, blocked, ...details } }, reply) {
      const owner = await account(params.name);
      const peer = mutual ? await account(params.contact) : undefined;
      const known = await findContact(owner, params.contact);
      const address = known?.address ?? { name: params.contact };
      if (blocked === undefined || Object.keys(details).length > 0) {
        await lane.send('put', { owner, address, label: known?.label, groups: known?.groups, ...details });
      }
      if (blocked !== undefined) await lane.send('block', { owner, addresses: [address], blocked });
      if (peer) await subscribeTo(owner, peer).then(() => subscribeTo(peer, owner));
      return reply.code(204).send();
    },
  });

  api.route({
    method: 'DELETE',
    url: '/accounts/:name/contacts/:contact',
    schema: {
      tags,
      operationId: 'contacts.delete',
      summary: 'Remove a contact and end its subscriptions. A block stays',
      params: byOwnerAndContact,
      response: { 204: noContent },
    },
    async handler({ params }, reply) {
      const owner = await account(params.name);
      const known = await findContact(owner, params.contact);
      if (!known) throw new Refusal('not-found', 'There is no such contact');
      await lane.send('remove', { owner, address: known.address });
      return reply.code(204).send();
    },
  });
}
