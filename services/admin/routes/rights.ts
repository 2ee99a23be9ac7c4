import { accounts, RIGHTS, type RightsHolder } from '@partyline/model';
import type { Runtime } from '@partyline/runtime';
import { z } from 'zod';
import { type Api, byName } from './common.ts';

const tags = ['accounts'];
const right = z.enum(RIGHTS);
const rights = z.object({ granted: z.array(right), withheld: z.array(right) });

export type RightsView = z.infer<typeof rights>;

const change = z.strictObject({ granted: z.array(right).nullable().describe('Null goes back to those of the role') });

export function rightRoutes(api: Api, { bus }: Runtime): void {
  const rightsOf = async ({ role, rights: own }: RightsHolder): Promise<RightsView> => {
    const granted = await bus.request(accounts.rights, { role, rights: own });
    return { granted, withheld: RIGHTS.filter((name) => !granted.includes(name)) };
  };

  api.route({
    method: 'GET',
    url: '/accounts/:name/rights',
    schema: {
      tags,
      operationId: 'rights.get',
      summary: 'Read what an account may do',
      params: byName,
      response: { 200: rights },
    },
    handler: async ({ params }) => rightsOf(await bus.request(accounts.get, params)),
  });

  api.route({
    method: 'PUT',
    url: '/accounts/:name/rights',
    schema: {
      tags,
      operationId: 'rights.set',
      summary: "Give an account rights of its own, in place of its role's",
      params: byName,
      body: change,
      response: { 200: rights },
    },
    async handler({ params, body }) {
      const { id } = await bus.request(accounts.get, params);
      return rightsOf(await bus.request(accounts.update, { id, rights: body.granted }));
    },
  });

  api.route({
    method: 'GET',
    url: '/guest-rights',
    schema: { tags, operationId: 'rights.getGuests', summary: 'Read what guests may do', response: { 200: rights } },
    handler: () => rightsOf({ role: 'guest' }),
  });

  api.route({
    method: 'PUT',
    url: '/guest-rights',
    schema: {
      tags,
      operationId: 'rights.setGuests',
      summary: 'Set what guests may do. Taking a right away disconnects those who are signed in',
      body: change,
      response: { 200: rights },
    },
    async handler({ body }) {
      await bus.request(accounts.setGuestRights, { rights: body.granted });
      return rightsOf({ role: 'guest' });
    },
  });
}
