// The server's banner, which is either a web address or a picture that clients download.

import { u32 } from '@partyline/edge-kit';
import { type BannerFormat, Refusal, type Welcome, welcome } from '@partyline/model';
import type { Client, Handler, Hotline } from '../client.ts';
import { fourCharacters } from '../codec/layouts.ts';
import { Field, Type } from '../codec/numbers.ts';
import { issueTicket } from './file-request.ts';

const CODES: Record<BannerFormat, string> = { jpeg: 'JPEG', gif: 'GIFf', bmp: 'BMP ', pict: 'PICT' };

export function showBanner(client: Client, banner: Welcome['banner']): void {
  if (!banner || client.version === undefined) return;
  client.emit(Type.banner, [
    [Field.bannerType, fourCharacters('url' in banner ? 'URL ' : CODES[banner.format])],
    [Field.bannerUrl, 'url' in banner ? banner.url : undefined],
  ]);
}

export function forwardBannerChanges({ edge, clientsInLobby }: Hotline): void {
  edge.bus.subscribe(welcome.bannerChanged, (banner) => {
    for (const client of clientsInLobby.keys()) showBanner(client, banner);
  });
}

export const bannerHandlers: Handler[] = [
  {
    type: Type.downloadBanner,
    stage: 'inLobby',
    async handle(client, request, state) {
      const { banner } = await client.hotline.edge.bus.request(welcome.get, null);
      if (!banner || 'url' in banner) throw new Refusal('not-found', 'This server has no banner to download');
      client.reply(request, [
        [Field.reference, u32(await issueTicket(client, state, { kind: 'banner' }))],
        [Field.transferSize, u32(banner.size)],
      ]);
    },
  },
];
