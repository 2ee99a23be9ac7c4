// Stream management (XEP-0198): acknowledging stanzas, and resuming a session on a new stream.

import type { Identity } from '@partyline/edge-kit';
import { isGuest, type User } from '@partyline/model';
import type { Stream } from '../../client.ts';
import { type StanzaCondition, StreamError } from '../../errors.ts';
import { NS } from '../../namespaces.ts';
import type { XmppServer } from '../../server.ts';
import { type Element, isTrue, xml } from '../../xml/element.ts';
import { parseCounter, xmlns } from './ack-queue.ts';
import { ManagedSession, type Resumable } from './managed-session.ts';
import { acceptRelays, resumeElsewhere } from './relay.ts';

const MAX_REMEMBERED = 10_000;

function fail(stream: Stream, condition: StanzaCondition, h?: string): void {
  stream.send(xml('failed', { xmlns, h }, xml(condition, { xmlns: NS.stanzaErrors })));
}

function managedOf({ client }: Stream): ManagedSession {
  if (client?.management instanceof ManagedSession) return client.management;
  throw new StreamError('unsupported-stanza-type', 'Enable stream management first');
}

/**
 * Whether this login may resume that user's session. A guest has no password, so knowing the session's id is enough.
 */
function isOwner(identity: Identity | undefined, user: User): boolean {
  return identity !== undefined && ('account' in identity ? identity.account.id === user.id : isGuest(user));
}

export function streamManagement(xmpp: XmppServer): void {
  const { tables, tunnels, edge } = xmpp;
  const resumables = new Map<string, ManagedSession>();
  /** Ended sessions, oldest first. A client that resumes too late is told its count, so it sends nothing twice. */
  const remembered = new Map<string, { user: User; h: string }>();

  const termsFor = ({ attrs }: Element): Resumable | undefined => {
    const seconds = Math.min(edge.settings.resumeSeconds, parseCounter(attrs.max) || Number.POSITIVE_INFINITY);
    return isTrue(attrs.resume) && seconds > 0 ? { id: tunnels.newId(), seconds } : undefined;
  };

  const retire = (id: string, { client, h }: ManagedSession): void => {
    resumables.delete(id);
    remembered.set(id, { user: client.session.user, h });
    const [oldest] = remembered.keys();
    if (oldest && remembered.size > MAX_REMEMBERED) remembered.delete(oldest);
  };

  tables.offer('authenticated', () => xml('sm', { xmlns }));

  tables.onElement('bound', xmlns, 'enable', (stream, request) => {
    const { client } = stream;
    if (!client || client.management) {
      fail(stream, 'unexpected-request');
      throw new StreamError('policy-violation', 'Stream management is enabled already');
    }
    const terms = termsFor(request);
    const managed: ManagedSession = new ManagedSession(client, terms, () => terms && retire(terms.id, managed));
    client.management = managed;
    if (terms) resumables.set(terms.id, managed);
    const promised = terms && { id: terms.id, resume: 'true', max: String(Math.ceil(terms.seconds)) };
    stream.send(xml('enabled', { xmlns, ...promised }));
  });

  // The answer waits for the stanzas before it, so that an acknowledged message is a stored one.
  tables.onElement('bound', xmlns, 'r', async (stream) => {
    const managed = managedOf(stream);
    await stream.transport.settled();
    stream.send(xml('a', { xmlns, h: managed.h }));
  });

  tables.onElement('bound', xmlns, 'a', (stream, { attrs }) => {
    const h = parseCounter(attrs.h);
    if (h === undefined) throw new StreamError('bad-format', 'An acknowledgement needs a count');
    managedOf(stream).acknowledged(h);
  });

  tables.onElement('authenticated', xmlns, 'resume', async (stream, request) => {
    const { previd } = request.attrs;
    const h = parseCounter(request.attrs.h);
    if (previd === undefined || h === undefined) return fail(stream, 'bad-request');
    const managed = resumables.get(previd);
    if (managed && isOwner(stream.identity, managed.client.session.user) && (await managed.resume(stream, h))) return;
    if (await resumeElsewhere(stream, request)) return;
    const ended = remembered.get(previd);
    fail(stream, 'item-not-found', ended && isOwner(stream.identity, ended.user) ? ended.h : undefined);
  });

  const tooEarlyOrLate = (stream: Stream): void => fail(stream, 'unexpected-request');
  tables.onElement('unauthenticated', xmlns, 'enable', tooEarlyOrLate);
  tables.onElement('unauthenticated', xmlns, 'resume', tooEarlyOrLate);
  tables.onElement('authenticated', xmlns, 'enable', tooEarlyOrLate);
  tables.onElement('bound', xmlns, 'resume', tooEarlyOrLate);
  acceptRelays(xmpp);
}
