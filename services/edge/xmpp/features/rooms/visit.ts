import { encodeEach, encodeOnce, type Seat } from '@partyline/edge-kit';
import { isRefusal, type Occupant, Refusal, type RoomEvent, type RoomEventOf } from '@partyline/model';
import type { XmppClient } from '../../client.ts';
import type { Jid } from '../../jid.ts';
import { NS } from '../../namespaces.ts';
import { delay } from '../../stanzas.ts';
import { type Element, SharedStanza } from '../../xml/element.ts';
import { isSeen, stanzasFor, visibilityChange } from './events.ts';
import { recentHistory } from './history.ts';
import {
  avatarNotices,
  destroyPresence,
  leavePresence,
  occupantAddress,
  occupantPresence,
  STATUS,
  subjectMessage,
  updatePresences,
  type View,
} from './stanzas.ts';

const MAX_HELD_STANZAS = 20_000;

const visitsBySession = new WeakMap<XmppClient, Map<string, Visit>>();

/**
 * Caches an event's stanzas for each kind of reader. Readers differ in whether they see real addresses, and in the
 * room's own address: a room that was renamed keeps its old one for those who were in it.
 */
const encodingsOf = encodeOnce((_event: RoomEvent) => new Map<string, SharedStanza[]>());
/** Caches an occupant's presence in the same way, since everyone who enters is sent it. */
const presencesOf = encodeEach((_occupant: Occupant) => new Map<string, SharedStanza>());

function sharedPresence(view: View, occupant: Occupant): SharedStanza {
  const presences = presencesOf(occupant);
  const readers = view.seesAddresses ? view.room : `${view.room}/`;
  const presence = presences.get(readers) ?? new SharedStanza(occupantPresence(view, occupant));
  presences.set(readers, presence);
  return presence;
}

/** Returns the rooms that a client is in, by bare JID. */
export function visitsOf(client: XmppClient): Map<string, Visit> {
  let visits = visitsBySession.get(client);
  if (!visits) {
    visits = new Map();
    visitsBySession.set(client, visits);
  }
  return visits;
}

/**
 * One client's stay in one room, which shows it what happens there.
 *
 * On entering, the client is sent the welcome: the occupants, the history and the subject. Events that happen meanwhile
 * are held and follow the subject, so the client sees each message once and in order.
 */
export class Visit {
  /** The client's own user, as an occupant. */
  self: Occupant;
  /** Resolves when the client has been sent everything that comes on entering. */
  welcomed: Promise<void> | undefined;
  readonly address: string;
  /** The stanzas that wait for the welcome to end. It is undefined while no welcome is being sent. */
  #held: (Element | SharedStanza)[] | undefined;
  #lastSeq: number;
  #farewellId: string | undefined;

  constructor(
    private readonly client: XmppClient,
    address: string,
    readonly seat: Seat,
    { occupant, seq }: RoomEventOf<'join'>,
  ) {
    this.address = address;
    this.self = occupant;
    this.#lastSeq = seq;
  }

  /** Records the visit and sends the welcome. `request` is the presence that asked to enter as `wanted`. */
  begin(request: Element, wanted: Jid, created: boolean): void {
    visitsOf(this.client).set(this.address, this);
    const codes: number[] = created ? [STATUS.created] : [];
    if (occupantAddress(this.address, this.self.nick) !== wanted.full) codes.push(STATUS.nickAssigned);
    this.welcome(request, codes);
  }

  welcome(request: Element, codes: number[] = []): void {
    this.welcomed = this.#welcome(request, codes).catch((error) => this.client.session.fail(error));
  }

  changed(event: RoomEvent): void {
    this.#lastSeq = event.seq;
    if (event.kind === 'update' && event.occupant.user.id === this.self.user.id) {
      this.#selfChanged(event);
      return;
    }
    const encodings = encodingsOf(event);
    const readers = event.kind === 'message' || this.#seesAddresses ? this.address : `${this.address}/`;
    let stanzas = encodings.get(readers);
    if (!stanzas) {
      stanzas = stanzasFor(this.#view, this.seat, event).map((stanza) => new SharedStanza(stanza));
      encodings.set(readers, stanzas);
    }
    for (const stanza of stanzas) this.send(stanza);
    if (event.kind === 'configure') this.#configured(event);
  }

  leave(farewell: Element): Promise<void> {
    // COMPAT: Smack waits for a presence with the id of its own.
    this.#farewellId = farewell.attrs.id;
    return this.seat.leave(farewell.child('status')?.text);
  }

  left(event: RoomEventOf<'leave' | 'destroy'>): void {
    visitsOf(this.client).delete(this.address);
    const view = this.#ownView;
    const stanza = event.kind === 'destroy' ? destroyPresence(view, this.self, event) : leavePresence(view, event);
    stanza.attrs.id = this.#farewellId;
    this.send(stanza);
  }

  send(stanza: Element | SharedStanza): void {
    if (!this.#held) this.#write(stanza);
    else if (this.#held.push(stanza) > MAX_HELD_STANZAS) this.client.close(new Refusal('full', 'You read too slowly'));
  }

  get #seesAddresses(): boolean {
    return !this.seat.room.config.anonymous || this.self.role === 'moderator';
  }

  get #view(): View {
    return {
      xmpp: this.client.xmpp,
      room: this.address,
      roomId: this.seat.room.id,
      seesAddresses: this.#seesAddresses,
    };
  }

  get #ownView(): View {
    return { ...this.#view, own: this.client.jid.full };
  }

  get #others(): Occupant[] {
    return [...this.seat.occupants.values()].filter(({ user }) => user.id !== this.self.user.id);
  }

  get #visibleOthers(): Occupant[] {
    return this.#others.filter((occupant) => isSeen(this.seat.room.config, occupant));
  }

  #selfChanged(event: RoomEventOf<'update'>): void {
    const sawAddresses = this.#seesAddresses;
    this.self = event.occupant;
    for (const stanza of updatePresences(this.#ownView, event)) this.send(stanza);
    if (sawAddresses || !this.#seesAddresses) return;
    for (const occupant of this.#visibleOthers) this.send(occupantPresence(this.#view, occupant));
  }

  #configured({ room: { config }, previous: { config: before } }: RoomEventOf<'configure'>): void {
    if (String(config.unseenRoles ?? []) === String(before.unseenRoles ?? [])) return;
    for (const occupant of this.#others) {
      const stanzas = visibilityChange(this.#view, occupant, isSeen(before, occupant), isSeen(config, occupant));
      for (const stanza of stanzas) this.send(stanza);
    }
  }

  /** Sends the other occupants, the user, the history and the subject, in that order and at the client's pace. */
  async #welcome(request: Element, extraCodes: number[]): Promise<void> {
    const { client, address } = this;
    const { room } = this.seat;
    const held: (Element | SharedStanza)[] = [];
    this.#held = held;

    const { anonymous, unlogged } = room.config;
    const codes = [...(anonymous ? [] : [STATUS.nonAnonymous]), ...(unlogged ? [] : [STATUS.logged]), ...extraCodes];
    const own = occupantPresence(this.#ownView, this.self, { codes });
    own.attrs.id = request.attrs.id;
    const view = this.#view;
    const before = this.#lastSeq + 1;
    await this.#writePaced([...this.#visibleOthers.map((occupant) => sharedPresence(view, occupant)), own]);

    const wanted = request.child('x', NS.muc)?.child('history')?.attrs ?? {};
    const history = await recentHistory(client, room, address, before, wanted).catch((error) => {
      // The user has been removed from the room meanwhile. The stanza that says so is held, or soon will be.
      if (isRefusal(error, 'forbidden', 'not-found')) return [];
      throw error;
    });
    const subject = subjectMessage(view, room.topic);
    if (room.topic) subject.children.push(delay(address, room.topic.at));
    await this.#writePaced([...history, subject, ...avatarNotices(address, room.config)]);
    while (held.length > 0) await this.#writePaced(held.splice(0));
    this.#held = undefined;
  }

  async #writePaced(stanzas: (Element | SharedStanza)[]): Promise<void> {
    for (const stanza of stanzas) {
      if (this.client.congested) await this.client.drained();
      this.#write(stanza);
    }
  }

  #write(stanza: Element | SharedStanza): void {
    if (!(stanza instanceof SharedStanza)) stanza.attrs.to = this.client.jid.full;
    this.client.send(stanza);
  }
}
