import { defineEdge } from '@partyline/edge-kit';
import { Library } from '@partyline/file-kit';
import { links } from '@partyline/model';
import { type GeneralSettings, hostAndPort, isEveryAddress } from '@partyline/runtime';
import { dispatch } from './handlers.ts';
import { settings } from './settings.ts';

/**
 * Returns how links to this port begin. They use `https` only with the operator's own certificate, and then name the
 * host, because browsers refuse the generated certificate and accept the operator's only under a name.
 */
function ownUrl({ tlsCertificate, publicHost, domain, host }: GeneralSettings, port: number, dialled?: string): string {
  if (tlsCertificate) return `https://${hostAndPort(publicHost ?? domain, port)}`;
  const bound = isEveryAddress(host) ? domain : host;
  return `http://${hostAndPort(publicHost ?? dialled ?? bound, port)}`;
}

export const httpEdge = defineEdge({
  name: 'http',
  settings,
  async start(edge) {
    const { runtime, bus } = edge;
    const library = new Library(runtime);
    const port = await edge.listenHttp(
      'port',
      { hint: 'a browser, with a link to a file' },
      { request: (request, response) => dispatch({ library, request, response }) },
    );
    const url = edge.settings.url?.replace(/\/+$/, '');
    runtime.onStop(bus.serve(links.base, async ({ host }) => url ?? ownUrl(runtime.settings, port, host)));
  },
});
