import {
  commandRate,
  type Edge,
  encodeOnce,
  type Link,
  type Lobby,
  prefixedLines,
  type Remote,
  type Session,
  type TokenBucket,
} from '@partyline/edge-kit';
import { isRefusal, type Refusal, SERVER_NAME } from '@partyline/model';
import { type Codec, MAX_CONTENT_BYTES, type Message } from './codec.ts';
import { type Patience, Receiver, Sender } from './reliability.ts';
import type { Settings } from './settings.ts';

const MAX_UNSTORED = 256;
/** Given as the reason for leaving, by which every process knows an eviction. */
const IDLE = 'banned for being idle too long';

/** What all clients of the edge share. */
export interface Minichat {
  edge: Edge<Settings>;
  codec: Codec;
  patience: Patience;
  spell(name: string): string;
  /** Until an address has answered it may be forged, and what goes there is capped. */
  transmit(datagram: Buffer, to: Remote, answered: boolean): void;
  departed(client: MinichatSession): void;
}

/** A text, in the parts that each fit one datagram. */
interface Speech {
  nick: string;
  parts: string[];
}

function speechOf(name: string, text: string, { codec, edge, spell }: Minichat): Speech {
  const { byteLength } = codec.encoding;
  const nick = spell(name);
  return { nick, parts: prefixedLines('', edge.foldLines(text), MAX_CONTENT_BYTES - byteLength(nick), byteLength) };
}

const saidBy = encodeOnce(({ from, text }: { from: { name: string }; text: string }, minichat: Minichat) =>
  speechOf(from.name, text, minichat),
);

/** One end point's stay in the chat. It stands in for the connection that UDP lacks. */
export class MinichatSession implements Link {
  readonly address: string;
  readonly congested = false;
  closed = false;
  lastActiveAt = performance.now();
  readonly #sender: Sender;
  readonly #receiver: Receiver;
  readonly #rate: TokenBucket | undefined;
  /** Taken, but not to be acknowledged yet. */
  readonly #unstored = new Map<number, Promise<unknown>>();
  #serverEndPoint!: Remote;
  #session: { close(): unknown } | undefined;
  #lobby: Lobby | undefined;
  #answered = false;
  #evicted = false;

  constructor(
    private readonly minichat: Minichat,
    readonly endPoint: Remote,
    readonly nick: string,
    source: Remote,
  ) {
    this.address = source.address;
    this.#rate = commandRate(minichat.edge.runtime.settings);
    this.#receiver = new Receiver(minichat.edge.settings.countFromOneAfter);
    this.#sender = new Sender(minichat.patience, {
      transmit: (datagram) => minichat.transmit(datagram, endPoint, this.#answered),
      gaveUp: () => this.close(),
    });
  }

  get present(): boolean {
    return this.#lobby !== undefined && !this.closed && !this.#evicted;
  }

  async enter(session: Session, serverEndPoint: Remote, welcome: () => void): Promise<void> {
    const { edge, spell } = this.minichat;
    this.#serverEndPoint = serverEndPoint;
    await edge.enterLobby(session, edge.settings.room, {
      entered: (lobby) => {
        this.#lobby = lobby;
        welcome();
        this.notice(edge.settings.greeting);
      },
      arrived: ({ user }) => this.notice(`${spell(user.name)} joins the chat`),
      departed: ({ user }, event) => {
        const evicted = event?.reason === IDLE && event.occupant.protocol === edge.protocol;
        this.notice(`${spell(user.name)} ${evicted ? IDLE : 'leaves the chat'}`);
      },
      renamed: (user, previous) =>
        this.notice(`${spell(previous.name)} leaves the chat\n${spell(user.name)} joins the chat`),
      said: ({ message }, own) => {
        if (!own) this.#show(saidBy(message, this.minichat));
      },
    });
  }

  receive(message: Extract<Message, { seq: number }>): void {
    const { seq } = message;
    if (message.kind === 'ack') {
      this.#answered = this.#sender.acknowledged(seq) || this.#answered;
      return;
    }
    const lobby = this.#lobby;
    if (!lobby || message.kind === 'server' || message.nick !== this.nick) return;
    // Whoever has left or been removed waits for these answers before exiting.
    if (this.closed) {
      if (message.kind === 'logout' || (this.#receiver.hasPassed(seq) && !this.#unstored.has(seq)))
        this.#acknowledge(seq);
      return;
    }
    // A sender who outruns the limits is slowed, by having to retransmit.
    if (this.#unstored.size >= MAX_UNSTORED || this.#rate?.wait()) return;
    const place = this.#receiver.place(seq, { isLogout: message.kind === 'logout' });
    if (place === 'repeat' && !this.#unstored.has(seq)) this.#acknowledge(seq);
    if (place !== 'next') return;
    this.#rate?.take();
    this.lastActiveAt = performance.now();
    const work = message.kind === 'logout' ? this.#logOut() : this.#say(lobby, message.text);
    const acknowledged = work.then(() => {
      this.#unstored.delete(seq);
      this.#acknowledge(seq);
    });
    this.#unstored.set(seq, acknowledged);
  }

  async evict(): Promise<void> {
    this.#evicted = true;
    await this.#lobby?.seat.leave(IDLE).catch((error) => this.#lobby?.session.fail(error));
  }

  async drained(): Promise<void> {}

  attach(session: { close(): unknown } | undefined): void {
    this.#session = session;
  }

  notice(text: string): void {
    this.#show(speechOf(SERVER_NAME, text, this.minichat));
  }

  /** What is still unacknowledged goes on being sent, the reason with it. */
  close(reason?: Refusal): void {
    if (this.closed) return;
    if (reason) this.notice(this.#evicted ? `${this.minichat.spell(this.nick)} ${IDLE}` : reason.message);
    this.closed = true;
    this.#session?.close();
    this.minichat.departed(this);
  }

  fallSilent(): void {
    this.#sender.stop();
  }

  async #say(lobby: Lobby, text: string): Promise<void> {
    if (text === '') return;
    await lobby.say(text).catch((error) => (isRefusal(error) ? this.notice(error.message) : lobby.session.fail(error)));
  }

  async #logOut(): Promise<void> {
    await Promise.all(this.#unstored.values());
    this.fallSilent();
    this.close();
  }

  #acknowledge(seq: number): void {
    const { codec, transmit } = this.minichat;
    transmit(codec.encode({ kind: 'ack', from: this.#serverEndPoint, seq }), this.endPoint, this.#answered);
  }

  #show({ nick, parts }: Speech): void {
    if (!this.#lobby || this.closed) return;
    const { codec, edge } = this.minichat;
    for (const part of parts) {
      this.#sender.send((seq) => codec.encode({ kind: 'server', from: this.#serverEndPoint, seq, nick, text: part }));
    }
    const { backlogBytes } = edge.runtime.settings.limits;
    if (this.#sender.pendingBytes <= backlogBytes) return;
    this.fallSilent();
    this.close();
  }
}
