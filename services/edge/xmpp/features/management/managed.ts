import { Refusal } from '@partyline/model';
import { NS } from '../../namespaces.ts';
import type { Management, XmppSession } from '../../session.ts';
import { delay } from '../../stanzas.ts';
import type { Stream } from '../../stream/stream.ts';
import { xml } from '../../xml/element.ts';
import { counter, Ledger, type Unacknowledged, xmlns } from './ledger.ts';

/** How long stanzas that nobody waits for are gathered, so that a busy room costs the client few acknowledgements. */
const GATHER_MS = 500;
const MAX_UNACKNOWLEDGED = 100_000;
const MESSAGE_END = '</message>';

/** What a session's one timer is for. */
type Wait = 'nothing' | 'more stanzas' | 'the end of the tick' | 'an acknowledgement' | 'a stream';

export interface Resumable {
  id: string;
  seconds: number;
}

/** One session under stream management. */
export class Managed implements Management {
  readonly ledger: Ledger;
  #received = 0;
  readonly #working = new Set<Promise<unknown>>();
  #waitingFor: Wait = 'nothing';
  #timer: NodeJS.Timeout | undefined;
  /** The stream that is taking the session over. */
  #successor: Stream | undefined;

  constructor(
    readonly session: XmppSession,
    private readonly resumable: Resumable | undefined,
    private readonly onEnd: () => void,
  ) {
    this.ledger = new Ledger(session.xmpp.edge.runtime.settings.limits.backlogBytes);
  }

  /** How many stanzas have come from the client. */
  get h(): string {
    return counter(this.#received);
  }

  received(): void {
    this.#received++;
  }

  follow(work: Promise<unknown>): void {
    const followed = work.finally(() => this.#working.delete(followed));
    this.#working.add(followed);
  }

  send(text: string, delivered?: () => void): void {
    const { session, ledger } = this;
    ledger.add(text, delivered);
    if (this.#waitingFor === 'a stream') {
      if (!ledger.whole) session.close();
      return;
    }
    session.stream.transport.send(text);
    if (ledger.entries.length > MAX_UNACKNOWLEDGED) {
      session.close(new Refusal('rate-limited', 'Too many stanzas are not acknowledged'));
    } else this.#askSoon(delivered !== undefined);
  }

  acknowledged(h: number): void {
    this.ledger.acknowledge(h);
    this.#wait('nothing');
    if (!this.ledger.settled) this.#askSoon(false);
  }

  streamBroke(): void {
    const { session, resumable } = this;
    if (!resumable || session.closed) session.close();
    else this.#wait('a stream', resumable.seconds * 1000, () => session.close());
  }

  /** False when the session cannot go on, or yet another stream has come for it. */
  async resume(stream: Stream, h: number): Promise<boolean> {
    const { session, ledger } = this;
    ledger.acknowledge(h);
    this.#successor = stream;
    session.stream.abandon(new Refusal('conflict', 'Your session was resumed on another stream'));
    this.streamBroke();
    // The count that the client gets must cover only what is stored.
    while (this.#working.size > 0) await Promise.all(this.#working);
    if (!ledger.whole) session.close();
    if (session.closed || stream.transport.gone || this.#successor !== stream) return false;

    session.stream = stream;
    stream.session = session;
    stream.transport.admit(session.core);
    stream.send(xml('resumed', { xmlns, previd: this.resumable?.id, h: this.h }));
    for (const entry of ledger.entries) stream.transport.send(this.#stamped(entry));
    this.#wait('nothing');
    if (!ledger.settled) this.#askSoon(true);
    // XEP-0352: a resumed stream is active.
    session.gate?.open();
    return true;
  }

  /** A direct message that is not acknowledged by now waits for the next login. */
  end(): void {
    this.#wait('nothing');
    for (const { text } of this.ledger.entries) this.session.giveUp(text);
    this.onEnd();
  }

  #stamped({ text, at }: Unacknowledged): string {
    if (!text.endsWith(MESSAGE_END) || text.includes(NS.delay)) return text;
    return text.slice(0, -MESSAGE_END.length) + delay(this.session.xmpp.domain, at) + MESSAGE_END;
  }

  #askSoon(urgent: boolean): void {
    if (this.#waitingFor !== 'nothing' && !(urgent && this.#waitingFor === 'more stanzas')) return;
    this.#wait(urgent ? 'the end of the tick' : 'more stanzas', urgent ? 0 : GATHER_MS, () => this.#ask());
  }

  #ask(): void {
    const { stream, xmpp } = this.session;
    const { ackSeconds } = xmpp.edge.settings;
    stream.send(xml('r', { xmlns }));
    this.#wait('an acknowledgement', ackSeconds * 1000, () => {
      stream.abandon(new Refusal('timeout', `You did not acknowledge within ${ackSeconds} seconds`));
      this.streamBroke();
    });
  }

  #wait(what: Wait, ms = 0, then?: () => void): void {
    clearTimeout(this.#timer);
    this.#waitingFor = what;
    this.#timer = then && !this.session.closed ? setTimeout(then, ms) : undefined;
  }
}
