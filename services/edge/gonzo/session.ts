import { setTimeout as sleep } from 'node:timers/promises';
import { commandRate, type Edge, encodeOnce, type Link, type Lobby, type TokenBucket } from '@partyline/edge-kit';
import { isRefusal, Refusal, type RoomEventOf, SERVER_NAME } from '@partyline/model';
import { encode, MAX_GROUP_BYTES, namedParts } from './codec.ts';
import type { Neighbour } from './direct-connection.ts';
import { type DiallingHost, DirectMessages } from './direct-messages.ts';

const MAX_QUEUED = 256;
const MAX_QUEUED_LENGTH = 512 * 1024;
/**
 * This payload marks a message from a neighbour. It is not relayed by default, as the other neighbours heard it
 * directly.
 */
const FROM_LAN = { gonzo: 'lan' };

/** What all sessions of the edge share. */
export interface Gonzo extends DiallingHost {
  /** The other peers that we know, keyed by IP address, which is a peer's only identity. */
  neighbours: Map<string, GonzoSession>;
  send(datagram: Buffer, address: string): void;
}

const groupFrames = (name: string, text: string): Buffer[] =>
  namedParts(name, text, MAX_GROUP_BYTES).map((part) => encode('group', part));

const encodeSaid = encodeOnce(({ message }: RoomEventOf<'message'>, edge: Edge) =>
  groupFrames(message.from.name, edge.foldLines(message.text)),
);

/** One neighbour, which is another peer on the LAN. Users of other protocols see it as a guest in the lobby. */
export class GonzoSession implements Link, Neighbour {
  readonly congested = false;
  readonly directMessages: DirectMessages;
  closed = false;
  heardAt = performance.now();
  readonly #rate: TokenBucket | undefined;
  #name: string | undefined;
  #session: { close(): unknown } | undefined;
  #lobby: Lobby | undefined;
  /** A sender of datagrams cannot be paused, so its requests queue here and are carried out in order. */
  #queue = Promise.resolve();
  #queued = 0;
  #queuedLength = 0;

  constructor(
    private readonly gonzo: Gonzo,
    readonly address: string,
  ) {
    this.#rate = commandRate(gonzo.edge.runtime.settings);
    this.directMessages = new DirectMessages(gonzo, this);
  }

  /**
   * Handles IM_THERE, which signs the neighbour in, renames it or just keeps it alive. A neighbour that was refused or
   * removed is ignored until it expires, so that it does not come straight back.
   */
  heard(name: string): void {
    if (this.closed) return;
    this.heardAt = performance.now();
    if (name === this.#name) return;
    this.#name = name;
    this.#enqueue(name.length, () => this.#lobby?.session.rename(name, { numberIfTaken: true }) ?? this.#enter(name));
  }

  say(text: string): void {
    if (text !== '') this.#enqueue(text.length, () => this.#lobby?.say(text, FROM_LAN));
  }

  async tell(name: string, text: string): Promise<void> {
    await this.#queue;
    if (!this.#lobby || this.closed) throw new Refusal('forbidden', 'You are not signed in');
    await this.#lobby.session.tell({ name }, text);
  }

  /** Ends the session, once the requests that are already queued have been carried out. */
  async leave(): Promise<void> {
    await this.#queue;
    this.close();
    await this.#session?.close();
  }

  async drained(): Promise<void> {}

  attach(session: { close(): unknown } | undefined): void {
    this.#session = session;
  }

  notice(text: string): void {
    if (!this.closed) this.#send(groupFrames(SERVER_NAME, text));
  }

  close(reason?: Refusal): void {
    if (this.closed) return;
    if (reason) this.notice(reason.message);
    this.closed = true;
    this.directMessages.close();
    this.#session?.close();
  }

  async #enter(name: string): Promise<void> {
    const { edge } = this.gonzo;
    const session = await edge.signIn(this, { guest: name, numberIfTaken: true });
    this.#lobby = await edge.enterLobby(session, edge.settings.room, {
      said: (event, own) => {
        if (!own && (edge.settings.relay || !event.message.native?.gonzo)) this.#send(encodeSaid(event, edge));
      },
      told: ({ message }, delivery) => this.directMessages.deliver(message, delivery),
    });
  }

  /** Queues `work`, or drops it if the queue is full. `length` is the length of the text that it keeps in memory. */
  #enqueue(length: number, work: () => Promise<void> | undefined): void {
    if (this.#queued >= MAX_QUEUED || this.#queuedLength > MAX_QUEUED_LENGTH) {
      this.notice('You are sending too fast, and a message was dropped');
      return;
    }
    this.#queued++;
    this.#queuedLength += length;
    this.#queue = this.#queue.then(async () => {
      try {
        while (this.#rate?.take() === false) await sleep(this.#rate.wait());
        if (!this.closed) await work();
      } catch (error) {
        if (!isRefusal(error)) this.gonzo.edge.runtime.report(error, 'a gonzo peer');
        else this.notice(error.message);
        if (!this.#lobby) this.close();
      } finally {
        this.#queued--;
        this.#queuedLength -= length;
      }
    });
  }

  #send(frames: Buffer[]): void {
    for (const frame of frames) this.gonzo.send(frame, this.address);
  }
}
