// What the archives of users and rooms share: the query, its pages and its results. XEP-0313, section 4.

import type { HistoryPage, HistoryQuery, StoredMessage } from '@partyline/model';
import { StanzaError } from '../../errors.ts';
import { type Field, form, Submission } from '../../forms.ts';
import { type Jid, parsedAddress } from '../../jid.ts';
import { NS } from '../../namespaces.ts';
import { resultSet, wantedPage } from '../../result-sets.ts';
import type { IqRequest } from '../../tables.ts';
import { type Element, xml } from '../../xml/element.ts';
import { refuseNode } from '../disco.ts';
import { archiveId, seqOf } from './ids.ts';

export const MAM = 'urn:xmpp:mam:2';
const LARGEST_PAGE = 250;
const USUAL_PAGE = 50;
const MOST_READS = 40;
/** The query's id is repeated in every result, so its length is capped. */
const MAX_QUERY_ID_LENGTH = 1024;
const FIELDS: Field[] = [{ name: 'with', type: 'jid-single' }, { name: 'start' }, { name: 'end' }];
const DATE_TIME = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)$/;

interface Archived {
  seq: number;
  message: StoredMessage;
  /** The message as a stanza, or undefined if this reader is not shown the entry. */
  stanza: Element | undefined;
}

export type Archive = (query: HistoryQuery, peer?: Jid) => Promise<HistoryPage<Archived>>;

export function queryForm(): Element {
  return xml('query', { xmlns: MAM }, form('form', MAM, FIELDS));
}

function time(text: string | undefined): number | undefined {
  if (!text) return undefined;
  const at = DATE_TIME.test(text) ? Date.parse(text) : Number.NaN;
  if (Number.isNaN(at)) throw new StanzaError('bad-request', 'A time is written as 2020-01-31T12:00:00Z');
  return at;
}

function filtersOf(query: Element): { since?: number; until?: number; peer?: Jid } {
  const submitted = query.child('x', NS.dataForms);
  if (!submitted) return {};
  const fields = new Submission(submitted, MAM);
  if (fields.names.some((name) => !FIELDS.some((field) => field.name === name))) {
    throw new StanzaError('feature-not-implemented', 'An archive is searched by with, start and end');
  }
  const address = fields.text('with');
  const peer = address ? parsedAddress(address) : undefined;
  return { since: time(fields.text('start')), until: time(fields.text('end')), peer };
}

async function findSessions(read: Archive, id: string | undefined): Promise<number | undefined> {
  if (!id) return undefined;
  const seq = seqOf(id);
  const [entry] = seq === undefined ? [] : (await read({ after: seq - 1, before: seq + 1 })).entries;
  if (!entry || archiveId(entry.seq, entry.message) !== id) {
    throw new StanzaError('item-not-found', 'The archive has no message with that id');
  }
  return seq;
}

/** Reads a page, and reads on while none of its entries is shown, since clients take an empty page for the end. */
async function readShown(
  read: Archive,
  query: HistoryQuery & { limit: number },
  peer?: Jid,
): Promise<HistoryPage<Archived>> {
  let page = await read(query, peer);
  for (let reads = 1; reads < MOST_READS && page.more && page.entries.length > 0; reads++) {
    if (page.entries.some(({ stanza }) => stanza)) break;
    const rest = query.newest ? { before: page.entries[0]?.seq } : { after: page.entries.at(-1)?.seq };
    const { entries, more } = await read({ ...query, ...rest, limit: LARGEST_PAGE }, peer);
    const shown = entries.filter(({ stanza }) => stanza);
    const fitting = query.newest ? shown.slice(-query.limit) : shown.slice(0, query.limit);
    page = { entries: shown.length > 0 ? fitting : entries, more: more || fitting.length < shown.length };
  }
  return page;
}

export async function answerQuery(request: IqRequest, read: Archive): Promise<Element> {
  const { client, payload, to } = request;
  refuseNode(request);
  if ((payload.attrs.queryid?.length ?? 0) > MAX_QUERY_ID_LENGTH) {
    throw new StanzaError('policy-violation', `A queryid can have at most ${MAX_QUERY_ID_LENGTH} characters`);
  }
  const { peer, ...times } = filtersOf(payload);
  const wanted = wantedPage(payload, LARGEST_PAGE, USUAL_PAGE);
  const [after, before] = await Promise.all([findSessions(read, wanted.after), findSessions(read, wanted.before)]);
  const query = { ...times, after, before, newest: wanted.before !== undefined, limit: wanted.max };
  const { entries, more } = await readShown(read, query, peer);

  const ids = entries.map(({ seq, message }) => archiveId(seq, message));
  for (const [index, { message, stanza }] of entries.entries()) {
    if (!stanza) continue;
    const stamp = xml('delay', { xmlns: NS.delay, stamp: new Date(message.at).toISOString() });
    const forwarded = xml('forwarded', { xmlns: NS.forward }, stamp, stanza);
    const result = xml('result', { xmlns: MAM, queryid: payload.attrs.queryid, id: ids[index] }, forwarded);
    if (client.congested) await client.drained();
    client.send(xml('message', { from: to.bare, to: client.jid.full }, result));
  }
  return xml('fin', { xmlns: MAM, complete: more ? undefined : 'true' }, resultSet(ids[0], ids.at(-1)));
}
