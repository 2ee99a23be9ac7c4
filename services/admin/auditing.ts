import { randomUUID } from 'node:crypto';
import { audit } from '@partyline/model';
import { plainAddress, type Runtime } from '@partyline/runtime';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import { onlyReads } from './access.ts';

const SECRET_FIELD = /password|secret|token/i;
const MAX_FIELDS = 30;
const MAX_VALUE_LENGTH = 1024;

function truncate(value: unknown): unknown {
  const text = typeof value === 'string' ? value : JSON.stringify(value);
  return text?.length > MAX_VALUE_LENGTH ? `${text.slice(0, MAX_VALUE_LENGTH)}…` : value;
}

/**
 * Returns the request's fields for the audit log, with secrets masked. The query and body are included only once they
 * have been validated, because an invalid one could hold a password under any name.
 */
function detailsOf({ params, query, body }: FastifyRequest, validated: boolean): Record<string, unknown> {
  const fields = Object.entries(params ?? {}).map(([key, value]): [string, unknown] => [
    key === '*' ? 'path' : key,
    value,
  ]);
  const isJson = body && Object.getPrototypeOf(body) === Object.prototype;
  const taken = new Set(fields.map(([key]) => key));
  for (const [key, value] of validated ? Object.entries({ ...(query as object), ...(isJson ? body : {}) }) : []) {
    fields.push([taken.has(key) ? `new ${key}` : key, SECRET_FIELD.test(key) && value ? '••••' : value]);
  }
  return Object.fromEntries(fields.slice(0, MAX_FIELDS).map(([key, value]) => [key, truncate(value)]));
}

/**
 * Audits every change. The entry is stored before the change is made, so that none goes unrecorded, and gets its status
 * before the answer is sent.
 */
export function auditChanges(api: FastifyInstance, runtime: Runtime): void {
  const entryIds = new WeakMap<FastifyRequest, string>();

  const record = async (request: FastifyRequest, status: number | null): Promise<void> => {
    const { bearer, method, routeOptions } = request;
    if (!bearer || onlyReads(request)) return;
    await runtime.bus.request(audit.record, {
      id: entryIds.get(request) ?? randomUUID(),
      by: bearer.name,
      address: plainAddress(request.ip ?? ''),
      action: routeOptions.schema?.operationId ?? `${method} ${routeOptions.url}`,
      details: detailsOf(request, entryIds.has(request)),
      status,
    });
  };

  api.addHook('preHandler', (request) => {
    entryIds.set(request, randomUUID());
    return record(request, null);
  });
  api.addHook('onSend', async (request, reply) => {
    // The core has just failed to answer, and waiting for it again would only delay the error response.
    if (reply.statusCode === 503) return;
    await record(request, reply.statusCode).catch((error) => runtime.report(error, 'completing an audit entry'));
  });
}
