// Serves the agreement and the banner. They are kept here so that every process of a cluster shows the same ones.

import { acceptRemark, type Core } from '@partyline/core-kit';
import { json } from '@partyline/db';
import { type Banner, MAX_BANNER_BYTES, Refusal, type Welcome, welcome } from '@partyline/model';
import { acceptText } from './writing.ts';

function describeBanner(banner: Banner): Welcome['banner'] {
  if ('url' in banner) return { url: acceptRemark("A banner's address", banner.url) };
  const size = Buffer.byteLength(banner.image, 'base64');
  if (size > MAX_BANNER_BYTES) throw new Refusal('too-large', `A banner can be at most ${MAX_BANNER_BYTES} bytes`);
  return { format: banner.format, size };
}

export function serveWelcome(core: Core): void {
  const { sql } = core.db;

  const read = async (): Promise<Welcome> => {
    const [row] = await sql<Welcome>`select agreement, banner from welcome`;
    return row ?? { agreement: null, banner: null };
  };

  core.serve(welcome.get, read);

  core.serve(welcome.bannerImage, async () => {
    const [row] = await sql<{ image: string | null }>`select banner_image as image from welcome`;
    return row?.image ?? null;
  });

  core.serve(welcome.set, async ({ agreement, banner }) => {
    const text = agreement ? acceptText(core, 'An agreement', agreement) : null;
    const described = banner ? describeBanner(banner) : null;
    if (agreement !== undefined) {
      await sql`insert into welcome (agreement) values (${text}) on conflict (id) do update set agreement = ${text}`;
    }
    if (banner !== undefined) {
      await sql`
        insert into welcome (banner, banner_image)
        values (${json(described)}, ${banner && 'image' in banner ? banner.image : null})
        on conflict (id) do update set banner = excluded.banner, banner_image = excluded.banner_image`;
      core.bus.publish(welcome.bannerChanged, described);
    }
    return read();
  });
}
