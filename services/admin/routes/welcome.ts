import { type Banner, bannerFormatOf, MAX_BANNER_BYTES, Refusal, welcome } from '@partyline/model';
import type { Runtime } from '@partyline/runtime';
import { z } from 'zod';
import type { Api } from './common.ts';

const tags = ['news'];

const agreementAndBanner = z.object({
  agreement: z.string().nullable(),
  banner: z.union([z.object({ format: z.string(), size: z.number() }), z.object({ url: z.string() })]).nullable(),
});

function parseBanner(text: string): Banner | null {
  if (text === '') return null;
  if (/^https?:\/\//.test(text)) return { url: text };
  const format = bannerFormatOf(Buffer.from(text, 'base64'));
  if (!format) throw new Refusal('invalid', 'A banner is a web address, or a JPEG, GIF, BMP or PICT in base64');
  return { format, image: text };
}

export function welcomeRoutes(api: Api, { bus }: Runtime): void {
  api.route({
    method: 'GET',
    url: '/welcome',
    schema: {
      tags,
      operationId: 'welcome.get',
      summary: 'Read the agreement and the kind of banner',
      response: { 200: agreementAndBanner },
    },
    handler: () => bus.request(welcome.get, null),
  });

  api.route({
    method: 'PATCH',
    url: '/welcome',
    schema: {
      tags,
      operationId: 'welcome.update',
      summary: 'Set the agreement or the banner that Hotline clients show. An empty text removes one',
      body: z.strictObject({
        agreement: z.string().optional(),
        banner: z
          .string()
          .optional()
          .describe(`A web address, or a JPEG, GIF, BMP or PICT of up to ${MAX_BANNER_BYTES} bytes in base64`),
      }),
      response: { 200: agreementAndBanner },
    },
    handler: ({ body: { agreement, banner } }) =>
      bus.request(welcome.set, { agreement, banner: banner === undefined ? undefined : parseBanner(banner) }),
  });
}
