import { encodeOnce, type RoomListener, type Seat } from '@partyline/edge-kit';
import { isRefusal, type Occupant, type RoomEvent, type RoomEventOf } from '@partyline/model';
import type { Jid } from '../../jid.ts';
import { NS } from '../../namespaces.ts';
import { showsOnXmpp } from '../../native.ts';
import type { XmppSession } from '../../session.ts';
import { delay } from '../../stanzas.ts';
import { type Element, SharedStanza } from '../../xml/element.ts';
import { recentHistory } from './history.ts';
import {
  destroyPresence,
  leavePresence,
  occupantAddress,
  occupantPresence,
  roomMessage,
  STATUS,
  subjectMessage,
  updatePresences,
} from './stanzas.ts';

const visitsBySession = new WeakMap<XmppSession, Map<string, Visit>>();

/** An event's stanzas, by room address: a room that was renamed keeps its old one for those who were in it. */
const encodingsOf = encodeOnce((_event: RoomEvent) => new Map<string, SharedStanza[]>());

/** The rooms that a session is in, by bare JID. */
export function visitsOf(session: XmppSession): Map<string, Visit> {
  let visits = visitsBySession.get(session);
  if (!visits) {
    visits = new Map();
    visitsBySession.set(session, visits);
  }
  return visits;
}

/** One session's stay in one room: shows it what happens there. */
export class Visit implements RoomListener {
  /** These two are there once it has entered. */
  seat!: Seat;
  self!: Occupant;
  /** Resolves when the client has been sent everything that comes on entering. */
  welcomed: Promise<void> | undefined;
  readonly address: string;
  /** What happens while the history is read. It follows the subject. */
  #held: (Element | SharedStanza)[] | undefined;
  #lastSeq = 0;

  /** `request` is the presence with which the client asked to enter as `wanted`. */
  constructor(
    private readonly session: XmppSession,
    private readonly entry: { request: Element; wanted: Jid; created: boolean },
  ) {
    this.address = entry.wanted.bare;
  }

  entered(seat: Seat, { occupant, seq }: RoomEventOf<'join'>): void {
    const { request, wanted, created } = this.entry;
    this.seat = seat;
    this.self = occupant;
    this.#lastSeq = seq;
    visitsOf(this.session).set(this.address, this);
    this.welcome(request, wanted, created ? [STATUS.created] : []);
  }

  /** The other occupants, the user, the history and the subject, in that order. */
  welcome(request: Element, wanted: Jid, extraCodes: number[] = []): void {
    const { session, address, self } = this;
    for (const occupant of this.seat.occupants.values()) {
      if (occupant.user.id !== self.user.id) this.#send(occupantPresence(session.xmpp, address, occupant));
    }
    const codes = [STATUS.nonAnonymous, STATUS.self, ...extraCodes];
    if (occupantAddress(address, self.nick) !== wanted.full) codes.push(STATUS.nickAssigned);
    const own = occupantPresence(session.xmpp, address, self, { codes });
    own.attrs.id = request.attrs.id;
    this.#send(own);
    this.welcomed = this.#sendPast(request).catch((error) => session.core.fail(error));
  }

  changed(event: RoomEvent): void {
    this.#lastSeq = event.seq;
    if (event.kind === 'update' && event.occupant.user.id === this.self.user.id) {
      this.self = event.occupant;
      for (const stanza of updatePresences(this.session.xmpp, this.address, event, [STATUS.self])) this.#send(stanza);
      return;
    }
    const encodings = encodingsOf(event);
    let stanzas = encodings.get(this.address);
    if (!stanzas) {
      stanzas = this.#stanzasFor(event).map((stanza) => new SharedStanza(stanza));
      encodings.set(this.address, stanzas);
    }
    for (const stanza of stanzas) this.#send(stanza);
  }

  left(event: RoomEventOf<'leave' | 'destroy'>): void {
    const { session, address } = this;
    visitsOf(session).delete(address);
    if (event.kind === 'destroy') this.#send(destroyPresence(address, this.self, event));
    else this.#send(leavePresence(session.xmpp, address, event, [STATUS.self]));
  }

  /** The same for every reader. */
  #stanzasFor(event: RoomEvent): Element[] {
    const { address } = this;
    const { xmpp } = this.session;
    switch (event.kind) {
      case 'message':
        return showsOnXmpp(event.message) ? [roomMessage(address, event.nick, event.message)] : [];
      case 'join':
        return event.first ? [occupantPresence(xmpp, address, event.occupant)] : [];
      case 'leave':
        return event.last ? [leavePresence(xmpp, address, event, [])] : [];
      case 'update':
        return updatePresences(xmpp, address, event, []);
      case 'topic':
        return [subjectMessage(address, event.topic)];
      default:
        return [];
    }
  }

  async #sendPast(request: Element): Promise<void> {
    const { address, session } = this;
    const { id, topic } = this.seat.room;
    const wanted = request.child('x', NS.muc)?.child('history')?.attrs ?? {};
    const held: (Element | SharedStanza)[] = [];
    this.#held = held;
    const history = await recentHistory(session, { id, address }, this.#lastSeq + 1, wanted).catch((error) => {
      // Removed from the room meanwhile, which is among the held stanzas.
      if (isRefusal(error) && !visitsOf(session).has(address)) return [];
      throw error;
    });
    const subject = subjectMessage(address, topic);
    if (topic) subject.children.push(delay(address, topic.at));
    this.#held = undefined;
    for (const stanza of [...history, subject, ...held]) this.#send(stanza);
  }

  #send(stanza: Element | SharedStanza): void {
    if (!(stanza instanceof SharedStanza)) stanza.attrs.to = this.session.jid.full;
    if (this.#held) this.#held.push(stanza);
    else this.session.send(stanza);
  }
}
