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
import { Receiver, type RetransmitPolicy, Sender } from './reliability.ts';
import type { Settings } from './settings.ts';

const MAX_UNSTORED = 256;
/** An evicted client leaves the room with this reason, which lets every process tell an eviction from a logout. */
const IDLE = 'banned for being idle too long';

interface Entered {
  stage: 'entered';
  lobby: Lobby;
  /** The end point that the client dialled, which every message to it must carry. */
  serverEndPoint: Remote;
}

/** Closing does not change the stage, because a closed session still sends Acks. */
type State = { stage: 'signingIn' } | Entered;

/** What all sessions of the edge share. */
export interface Minichat {
  edge: Edge<Settings>;
  codec: Codec;
  retransmitPolicy: RetransmitPolicy;
  spell(name: string): string;
  /**
   * Sends a datagram. Until the client has `answered` with an Ack, its address may be forged, so the rate is capped.
   */
  transmit(datagram: Buffer, to: Remote, answered: boolean): void;
  departed(client: MinichatSession): void;
}

/** A text that has been split into parts, each of which fits in one datagram with the nick. */
interface SplitMessage {
  nick: string;
  parts: string[];
}

function splitMessage(name: string, text: string, { codec, edge, spell }: Minichat): SplitMessage {
  const { byteLength } = codec.encoding;
  const nick = spell(name);
  return { nick, parts: prefixedLines('', edge.foldLines(text), MAX_CONTENT_BYTES - byteLength(nick), byteLength) };
}

const splitOnce = encodeOnce(({ from, text }: { from: { name: string }; text: string }, minichat: Minichat) =>
  splitMessage(from.name, text, minichat),
);

/**
 * One client, from its Init until it leaves. UDP has no connections, so this class is the session's `Link`.
 *
 * A message from the client is acknowledged only after the core has stored or refused it. A closed session still
 * acknowledges repeats, because clients wait for their last Acks before they exit.
 */
export class MinichatSession implements Link {
  readonly address: string;
  readonly congested = false;
  closed = false;
  lastActiveAt = performance.now();
  readonly #sender: Sender;
  readonly #receiver: Receiver;
  readonly #rate: TokenBucket | undefined;
  /** The messages that have been taken and are waiting for the core, keyed by number. They have no Ack yet. */
  readonly #unstored = new Map<number, Promise<unknown>>();
  #state: State = { stage: 'signingIn' };
  #session: { close(): unknown } | undefined;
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
    this.#sender = new Sender(minichat.retransmitPolicy, {
      transmit: (datagram) => minichat.transmit(datagram, endPoint, this.#answered),
      gaveUp: () => this.close(),
    });
  }

  get present(): boolean {
    return this.#state.stage === 'entered' && !this.closed && !this.#evicted;
  }

  async enter(session: Session, serverEndPoint: Remote, welcome: () => void): Promise<void> {
    const { edge, spell } = this.minichat;
    await edge.enterLobby(session, edge.settings.room, {
      entered: (lobby) => {
        this.#state = { stage: 'entered', lobby, serverEndPoint };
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
        if (!own) this.#show(splitOnce(message, this.minichat));
      },
    });
  }

  receive(message: Extract<Message, { seq: number }>): void {
    const { seq } = message;
    if (message.kind === 'ack') {
      this.#answered = this.#sender.acknowledged(seq) || this.#answered;
      return;
    }
    const state = this.#state;
    if (state.stage !== 'entered' || message.kind === 'server' || message.nick !== this.nick) return;
    // A client that has left or been removed waits for these Acks before it exits.
    if (this.closed) {
      if (message.kind === 'logout' || (this.#receiver.hasPassed(seq) && !this.#unstored.has(seq)))
        this.#acknowledge(state, seq);
      return;
    }
    // A message over the limits is ignored, which slows its sender down to the pace of retransmission.
    if (this.#unstored.size >= MAX_UNSTORED || this.#rate?.wait()) return;
    const order = this.#receiver.classify(seq, { isLogout: message.kind === 'logout' });
    if (order === 'repeat' && !this.#unstored.has(seq)) this.#acknowledge(state, seq);
    if (order !== 'next') return;
    this.#rate?.take();
    this.lastActiveAt = performance.now();
    const work = message.kind === 'logout' ? this.#logOut() : this.#say(state.lobby, message.text);
    const acknowledged = work.then(() => {
      this.#unstored.delete(seq);
      this.#acknowledge(state, seq);
    });
    this.#unstored.set(seq, acknowledged);
  }

  async evict(): Promise<void> {
    this.#evicted = true;
    if (this.#state.stage !== 'entered') return;
    const { lobby } = this.#state;
    await lobby.seat.leave(IDLE).catch((error) => lobby.session.fail(error));
  }

  async drained(): Promise<void> {}

  attach(session: { close(): unknown } | undefined): void {
    this.#session = session;
  }

  notice(text: string): void {
    this.#show(splitMessage(SERVER_NAME, text, this.minichat));
  }

  /** Ends the session. Unacknowledged messages are still repeated, including the notice that gives the reason. */
  close(reason?: Refusal): void {
    if (this.closed) return;
    if (reason) this.notice(this.#evicted ? `${this.minichat.spell(this.nick)} ${IDLE}` : reason.message);
    this.closed = true;
    this.#session?.close();
    this.minichat.departed(this);
  }

  stopSending(): void {
    this.#sender.stop();
  }

  async #say(lobby: Lobby, text: string): Promise<void> {
    if (text === '') return;
    await lobby.say(text).catch((error) => (isRefusal(error) ? this.notice(error.message) : lobby.session.fail(error)));
  }

  async #logOut(): Promise<void> {
    await Promise.all(this.#unstored.values());
    this.stopSending();
    this.close();
  }

  #acknowledge({ serverEndPoint }: Entered, seq: number): void {
    const { codec, transmit } = this.minichat;
    transmit(codec.encode({ kind: 'ack', from: serverEndPoint, seq }), this.endPoint, this.#answered);
  }

  #show({ nick, parts }: SplitMessage): void {
    if (this.#state.stage !== 'entered' || this.closed) return;
    const { serverEndPoint } = this.#state;
    const { codec, edge } = this.minichat;
    for (const part of parts) {
      this.#sender.send((seq) => codec.encode({ kind: 'server', from: serverEndPoint, seq, nick, text: part }));
    }
    const { backlogBytes } = edge.runtime.settings.limits;
    if (this.#sender.pendingBytes <= backlogBytes) return;
    this.stopSending();
    this.close();
  }
}
