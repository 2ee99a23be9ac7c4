import { setTimeout as sleep } from 'node:timers/promises';
import { commandRate, type Edge, encodeOnce, type Link, type Lobby, type TokenBucket } from '@partyline/edge-kit';
import { isRefusal, Refusal, type RoomEventOf, SERVER_NAME } from '@partyline/model';
import { credited, encode, MAX_GROUP_BYTES } from './codec.ts';
import { Post } from './post.ts';
import type { Settings } from './settings.ts';

const MAX_QUEUED = 256;
const MAX_QUEUED_LENGTH = 512 * 1024;
/** Marks what a peer said, which the other peers have had from it directly. */
const FROM_LAN = { gonzo: 'lan' };

/** What all peers of the edge share. */
export interface Gonzo {
  edge: Edge<Settings>;
  /** By address, which is all that tells peers apart. */
  neighbours: Map<string, GonzoSession>;
  secretPort: number;
  /** The address to dial from. Undefined when we have every address. */
  localAddress: string | undefined;
  send(datagram: Buffer, address: string): void;
}

const groupFrames = (name: string, text: string): Buffer[] =>
  credited(name, text, MAX_GROUP_BYTES).map((part) => encode('group', part));

const encodeSaid = encodeOnce(({ message }: RoomEventOf<'message'>, edge: Edge) =>
  groupFrames(message.from.name, edge.foldLines(message.text)),
);

/** A peer on the LAN, and the guest that it is to everyone else. */
export class GonzoSession implements Link {
  readonly congested = false;
  readonly post: Post;
  closed = false;
  heardAt = performance.now();
  readonly #rate: TokenBucket | undefined;
  #name: string | undefined;
  #session: { close(): unknown } | undefined;
  #lobby: Lobby | undefined;
  /** Datagrams cannot be held back, so they queue here to be dealt with in order. */
  #queue = Promise.resolve();
  #queued = 0;
  #queuedLength = 0;

  constructor(
    private readonly gonzo: Gonzo,
    readonly address: string,
  ) {
    this.#rate = commandRate(gonzo.edge.runtime.settings);
    this.post = new Post(gonzo, this);
  }

  /** A peer that was refused or removed is left to expire, so that it does not come straight back. */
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

  /** What it said before going is still dealt with. */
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
    this.post.close();
    this.#session?.close();
  }

  async #enter(name: string): Promise<void> {
    const { edge } = this.gonzo;
    const session = await edge.signIn(this, { guest: name, numberIfTaken: true });
    this.#lobby = await edge.enterLobby(session, edge.settings.room, {
      said: (event, own) => {
        if (!own && (edge.settings.relay || !event.message.native?.gonzo)) this.#send(encodeSaid(event, edge));
      },
      told: ({ message }, delivery) => this.post.deliver(message, delivery),
    });
  }

  /** `length` is that of the text which `work` holds on to while it waits. */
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
