// Decides who may use a route. Every route under /api/v1 passes through this check, so none can forget it.

import { createHash, timingSafeEqual } from 'node:crypto';
import type { Bus } from '@partyline/bus';
import { Refusal, type Token, tokens } from '@partyline/model';
import type { FastifyInstance, FastifyRequest } from 'fastify';

type Bearer = Pick<Token, 'id' | 'name' | 'readOnly'> & { digest: string };

declare module 'fastify' {
  interface FastifyRequest {
    /** The token that the request came with. It is null until the token has been checked. */
    bearer: Bearer | null;
  }
  interface FastifyContextConfig {
    /** Makes a GET count as a change: it is audited, and closed to read-only tokens. */
    sensitive?: boolean;
  }
}

/** The id and the name of the token from the settings or the data folder. */
export const ROOT_TOKEN = 'root';
/**
 * Every token made through the API begins with this. Other guesses are refused without asking the core, and secret
 * scanners can find a leaked token.
 */
export const TOKEN_PREFIX = 'pl_';

export function digestOf(secret: string): string {
  return createHash('sha256').update(secret).digest('hex');
}

export function onlyReads({ method, routeOptions }: FastifyRequest): boolean {
  return (method === 'GET' || method === 'HEAD') && !routeOptions.config.sensitive;
}

export function requireTokens(api: FastifyInstance, bus: Bus, rootSecret: string): void {
  const rootDigest = Buffer.from(digestOf(rootSecret));

  const identify = async (secret: string): Promise<Bearer | null> => {
    const digest = digestOf(secret);
    if (timingSafeEqual(Buffer.from(digest), rootDigest))
      return { id: ROOT_TOKEN, name: ROOT_TOKEN, readOnly: false, digest };
    const token = secret.startsWith(TOKEN_PREFIX) ? await bus.request(tokens.find, { digest }) : null;
    return token && { ...token, digest };
  };

  api.decorateRequest('bearer', null);
  api.addHook('onRequest', async (request, reply) => {
    reply.header('cache-control', 'no-store');
    request.bearer = await identify(/^Bearer +(.+)$/i.exec(request.headers.authorization ?? '')?.[1] ?? '');
    if (!request.bearer) {
      reply.header('www-authenticate', 'Bearer');
      throw new Refusal('bad-credentials', 'Send the admin token as "Authorization: Bearer <token>"');
    }
    if (request.bearer.readOnly && !onlyReads(request))
      throw new Refusal('forbidden', 'This token is limited to reading');
  });
}
