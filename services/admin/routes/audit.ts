import { type AuditEntry, audit } from '@partyline/model';
import type { Runtime } from '@partyline/runtime';
import { z } from 'zod';
import { type Api, isoTime, listOf, mapPage, pageQuery, time } from './common.ts';

export const auditEntry = z.object({
  at: time,
  by: z.string().describe('The name of the token'),
  address: z.string(),
  action: z.string().describe("The route's operation id"),
  status: z.number().nullable().describe('Of the answer. Null when the outcome is not known'),
  details: z.record(z.string(), z.unknown()),
});

export type AuditView = z.infer<typeof auditEntry>;

export function auditView({ at, by, address, action, status, details }: AuditEntry): AuditView {
  return { at: isoTime(at), by, address, action, status, details };
}

export function auditRoutes(api: Api, { bus }: Runtime): void {
  api.route({
    method: 'GET',
    url: '/audit',
    schema: {
      tags: ['audit'],
      operationId: 'audit.list',
      summary: 'Read what was done through this API, newest first',
      querystring: pageQuery,
      response: { 200: listOf(auditEntry) },
    },
    handler: async ({ query }) => mapPage(await bus.request(audit.list, query), auditView),
  });
}
