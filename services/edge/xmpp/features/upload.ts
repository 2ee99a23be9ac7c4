// HTTP file upload (XEP-0363). A slot is a pair of links that the `http` edge serves.

import { randomUUID } from 'node:crypto';
import { Library } from '@partyline/file-kit';
import { isRefusal, links } from '@partyline/model';
import { StanzaError } from '../errors.ts';
import { form } from '../forms.ts';
import type { XmppServer } from '../server.ts';
import type { IqRequest } from '../tables.ts';
import { type Element, xml } from '../xml/element.ts';
import { INFO, info, refuseNode } from './disco.ts';

const xmlns = 'urn:xmpp:http:upload:0';
const SLOT_SECONDS = 3600;

export function upload(xmpp: XmppServer): void {
  const { tables, edge } = xmpp;
  const library = new Library(edge.runtime);
  const maxBytes = async (): Promise<number> => (await edge.bus.request(links.limits, null)).attachmentBytes;

  const explain = async (error: unknown): Promise<never> => {
    if (isRefusal(error, 'full')) throw new StanzaError('resource-constraint', error.message);
    if (!isRefusal(error, 'too-large')) throw error;
    const detail = xml('file-too-large', { xmlns }, xml('max-file-size', {}, String(await maxBytes())));
    throw new StanzaError('not-acceptable', error.message, { detail });
  };

  const slot = async ({ client, payload }: IqRequest): Promise<Element> => {
    const { filename: name, size = '' } = payload.attrs;
    if (!name || !/^\d{1,30}$/.test(size))
      throw new StanzaError('bad-request', 'A request needs a filename and a size');
    const actor = { user: client.session.user, address: client.address };
    const request = { actor, target: { attachmentId: randomUUID(), name }, size: Number(size) };
    const host = edge.publicHost(client.stream.transport.addresses);
    const put = await library.links.toUpload(request, { host, seconds: SLOT_SECONDS }).catch(explain);
    const get = await library.links.toAttachment(request.target.attachmentId, name, host);
    return xml('slot', { xmlns }, xml('put', { url: put.url }), xml('get', { url: get.url }));
  };

  tables.announce(['upload-service'], INFO, xmlns);
  tables.onIq(['upload-service'], 'get', xmlns, 'request', slot);
  tables.onIq(['upload-service'], 'get', INFO, 'query', async (request) => {
    refuseNode(request);
    const query = info(xmpp, 'upload-service', [{ category: 'store', type: 'file', name: 'HTTP File Upload' }]);
    query.children.push(form('result', xmlns, [{ name: 'max-file-size', value: await maxBytes() }]));
    return query;
  });
}
