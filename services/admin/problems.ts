// Every error is sent as an RFC 9457 problem document.

import { STATUS_CODES } from 'node:http';
import { internalError } from '@partyline/bus';
import { isRefusal, type RefusalCode } from '@partyline/model';
import type { Runtime } from '@partyline/runtime';
import type { FastifyError, FastifyInstance, FastifyReply } from 'fastify';
import { z } from 'zod';

export const problem = z.object({
  type: z.string(),
  title: z.string(),
  status: z.number(),
  detail: z.string().describe('Written for a person'),
  code: z.string().optional().describe('The kind of refusal, such as `conflict`'),
});

const STATUS: Partial<Record<RefusalCode, number>> = {
  'bad-credentials': 401,
  banned: 403,
  forbidden: 403,
  outranked: 403,
  'not-found': 404,
  conflict: 409,
  'too-large': 413,
  'rate-limited': 429,
  internal: 500,
  unavailable: 503,
  full: 507,
};

export function sendProblem(reply: FastifyReply, status: number, detail: string, code?: RefusalCode): FastifyReply {
  const body = { type: 'about:blank', title: STATUS_CODES[status], status, detail, code };
  return reply.code(status).type('application/problem+json').send(body);
}

export function answerWithProblems(app: FastifyInstance, runtime: Runtime): void {
  app.setNotFoundHandler((request, reply) =>
    sendProblem(reply, 404, `There is no route ${request.method} ${request.url}`),
  );
  app.setErrorHandler((error: FastifyError, _request, reply) => {
    if (error.statusCode && error.statusCode < 500) return sendProblem(reply, error.statusCode, error.message);
    if (!isRefusal(error)) runtime.report(error, 'an admin request');
    const refusal = isRefusal(error) ? error : internalError();
    return sendProblem(reply, STATUS[refusal.code] ?? 400, refusal.message, refusal.code);
  });
}
