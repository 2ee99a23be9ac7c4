import swagger from '@fastify/swagger';
import swaggerUi from '@fastify/swagger-ui';
import type { FastifyInstance, FastifySchema } from 'fastify';
import { jsonSchemaTransform } from 'fastify-type-provider-zod';
import { z } from 'zod';
import { problem } from './problems.ts';

const DESCRIPTION =
  'Send a token as `Authorization: Bearer <token>`. A read-only token may use every GET but the wire inspector. ' +
  'A list takes `cursor` and `limit`, and its `next` is the cursor of the following page.';

const PROBLEM_RESPONSE = {
  description: 'An RFC 9457 problem document',
  content: { 'application/problem+json': { schema: z.toJSONSchema(problem, { target: 'openapi-3.0' }) } },
};

const BYTES = { type: 'string', format: 'binary' };

/** Adds what a route's own schema cannot say: its errors, a body or response of raw bytes, and a name for `*`. */
function completeSchema(schema: FastifySchema): FastifySchema {
  const { consumes, produces, params, body = consumes && BYTES, response } = schema;
  return {
    ...schema,
    ...(params ? { params: JSON.parse(JSON.stringify(params).replaceAll('"*"', '"path"')) } : {}),
    ...(body ? { body } : {}),
    response: {
      ...(response ?? (produces && { 200: { description: 'The bytes', ...BYTES } })),
      default: PROBLEM_RESPONSE,
    },
  };
}

/** Describes the routes that are added after this, and serves the browsable page at /docs. */
export async function describeRoutes(app: FastifyInstance): Promise<void> {
  await app.register(swagger, {
    openapi: {
      openapi: '3.1.0',
      info: { title: 'Partyline admin API', version: '1', description: DESCRIPTION },
      components: { securitySchemes: { token: { type: 'http', scheme: 'bearer' } } },
      security: [{ token: [] }],
    },
    transform(route) {
      const { schema, url } = jsonSchemaTransform(route);
      return { url: url.replace(/\*$/, ':path'), schema: completeSchema(schema ?? {}) };
    },
  });
  await app.register(swaggerUi, {
    routePrefix: '/docs',
    staticCSP: true,
    // Swagger UI's own policy would make the browser switch to HTTPS, which this port does not speak.
    transformStaticCSP: (policy) => policy.replace(/ ?upgrade-insecure-requests;/, ''),
    uiConfig: { layout: 'BaseLayout', deepLinking: true },
    theme: { title: 'Partyline admin API' },
  });
}
