import { createHash, timingSafeEqual } from 'node:crypto';
import swagger from '@fastify/swagger';
import { Refusal } from '@partyline/model';
import type { Runtime } from '@partyline/runtime';
import Fastify, { type FastifyInstance } from 'fastify';
import { jsonSchemaTransform, serializerCompiler, validatorCompiler } from 'fastify-type-provider-zod';
import { answerWithProblems, sendProblem } from './problems.ts';
import { routeGroups } from './routes/index.ts';

const digest = (text: string): Buffer => createHash('sha256').update(text).digest();

export async function buildApp(runtime: Runtime, token: string): Promise<FastifyInstance> {
  const app = Fastify({
    forceCloseConnections: true,
    routerOptions: { maxParamLength: 1024 },
    frameworkErrors: (error, _request, reply) => sendProblem(reply, 400, error.message),
  });
  app.setValidatorCompiler(validatorCompiler).setSerializerCompiler(serializerCompiler);
  answerWithProblems(app, runtime);

  await app.register(swagger, {
    openapi: {
      info: { title: 'Partyline admin API', version: '1' },
      components: { securitySchemes: { token: { type: 'http', scheme: 'bearer' } } },
      security: [{ token: [] }],
    },
    transform: jsonSchemaTransform,
  });

  app.get('/healthz', { schema: { hide: true } }, () => ({ ok: true }));
  app.get('/readyz', { schema: { hide: true } }, async (_request, reply) => {
    const report = await runtime.health.report();
    return reply.code(report.ok ? 200 : 503).send(report);
  });

  await app.register(
    async (api) => {
      api.addHook('onRequest', async (request, reply) => {
        const offered = /^Bearer +(.+)$/i.exec(request.headers.authorization ?? '')?.[1] ?? '';
        if (timingSafeEqual(digest(offered), digest(token))) return;
        reply.header('www-authenticate', 'Bearer');
        throw new Refusal('bad-credentials', 'Send the admin token as "Authorization: Bearer <token>"');
      });
      api.get('/openapi.json', { schema: { hide: true } }, () => app.swagger());
      for (const routes of routeGroups) routes(api, runtime);
    },
    { prefix: '/api/v1' },
  );
  return app;
}
