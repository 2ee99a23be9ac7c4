import { addressMatcher, monitoringPages, type Runtime, webFiles } from '@partyline/runtime';
import Fastify, { type FastifyInstance } from 'fastify';
import { serializerCompiler, validatorCompiler } from 'fastify-type-provider-zod';
import { requireTokens } from './access.ts';
import { auditChanges } from './auditing.ts';
import { describeRoutes } from './openapi.ts';
import { answerWithProblems, sendProblem } from './problems.ts';
import { routeGroups } from './routes/index.ts';

const UNDESCRIBED = { schema: { hide: true } };

export async function buildApp(runtime: Runtime, rootToken: string): Promise<FastifyInstance> {
  const app = Fastify({
    forceCloseConnections: true,
    trustProxy: addressMatcher(runtime.settings.webProxies),
    routerOptions: { maxParamLength: 1024 },
    frameworkErrors: (error, _request, reply) => sendProblem(reply, 400, error.message),
  });
  app.setValidatorCompiler(validatorCompiler).setSerializerCompiler(serializerCompiler);
  answerWithProblems(app, runtime);
  await describeRoutes(app);

  for (const [path, page] of monitoringPages) {
    app.get(path, UNDESCRIBED, async (_request, reply) => {
      const { status, type, body } = await page(runtime);
      return reply.code(status).type(type).send(body);
    });
  }
  for (const [path, { headers, body }] of await webFiles('admin')) {
    app.get(path, UNDESCRIBED, (_request, reply) => reply.headers(headers).send(body));
  }

  await app.register(
    async (api) => {
      requireTokens(api, runtime.bus, rootToken);
      auditChanges(api, runtime);
      api.get('/openapi.json', UNDESCRIBED, () => app.swagger());
      for (const routes of routeGroups) routes(api, runtime);
    },
    { prefix: '/api/v1' },
  );
  return app;
}
