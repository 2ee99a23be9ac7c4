// The HTTP side of a BOSH session (XEP-0124): when each request's payloads are forwarded, and what it is answered with.
//
// - A client numbers its requests with a `rid`. They may arrive in any order, but are forwarded and answered in that
//   one. Every request up to `#answeredRid` has its answer, and every one up to `#forwardedRid` has been forwarded.
// - A request is held until there is output, its time is up, or the client has more open than `hold`.
// - The latest answers are kept, so a repeated request gets the same answer and is never forwarded twice.
// - The session ends when it has had no open request for the agreed time.

import { randomUUID } from 'node:crypto';
import { type HttpClient, shuttingDown } from '@partyline/edge-kit';
import type { XmppServer } from '../../server.ts';
import type { Attributes } from '../../xml/element.ts';
import { type Answer, answer, type Body, type Condition, isPoll, terminal, wholeNumber } from './body.ts';
import { KeySequence } from './keys.ts';
import { confirm, type Replay, Replays } from './replays.ts';
import { addsStream, Streams } from './streams.ts';
import { announced, type Terms } from './terms.ts';

const MAX_REPEATS = 20;
/** Two requests that left a whole polling interval apart may arrive a little closer. */
const POLLING_LEEWAY = 0.9;

/** One HTTP request and the way back to it, in this process or another. */
export interface Exchange {
  readonly client: HttpClient;
  /** `written` is called once the system has taken the answer, and never if the connection breaks first. */
  answer(answer: Answer, written?: () => void): void;
  hangUp(): void;
  /** The holder of the request sets this, and it is called if the request's connection breaks. */
  onBroken?: () => void;
}

interface Pending {
  readonly body: Body;
  /** The way to answer the request. It is undefined while the request's connection is broken. */
  exchange: Exchange | undefined;
  readonly timer: NodeJS.Timeout;
  repeats: number;
  /** Whether the request is to be answered as soon as those before it are, even without output. */
  due: boolean;
  pauses?: boolean;
  report?: Attributes;
}

export class BoshSession {
  readonly #streams: Streams;
  readonly #replays: Replays;
  readonly #keys = new KeySequence();
  /** Requests that have no answer yet, by rid. */
  readonly #pending = new Map<number, Pending>();
  #forwardedRid = 0;
  #answeredRid = 0;
  /** The latest request, if it was a poll that has brought nothing so far. */
  #idlePoll: { rid: number; at: number } | undefined;
  #inactivitySeconds: number;
  #inactivityTimer: NodeJS.Timeout | undefined;
  #settling = false;
  #ended = false;

  constructor(
    private readonly xmpp: XmppServer,
    private readonly terms: Terms,
    private readonly client: HttpClient,
    private readonly onEnd: () => void,
  ) {
    // One answer more than `requests` is kept, because a client may send one extra request to pause.
    this.#replays = new Replays(terms.requests + 1, terms.acks);
    this.#inactivitySeconds = terms.inactivity;
    this.#streams = new Streams(xmpp, client, {
      changed: () => this.#settleSoon(),
      overflowed: () => this.#fail('policy-violation'),
    });
  }

  start(sid: string, body: Body, exchange: Exchange): void {
    this.#forwardedRid = body.rid;
    this.#answeredRid = body.rid - 1;
    this.#keys.accepts(body.attrs);
    this.#hold(body, exchange);
    const extras = { authid: randomUUID(), 'xmpp:restartlogic': 'true', ack: String(body.rid) };
    this.#streams.add(body.attrs, { sid, ...announced(this.terms), ...extras });
    this.#settleSoon();
  }

  receive(body: Body, exchange: Exchange): void {
    // An insecure request is dropped without ending the session, or whoever overheard the sid could end it: section
    // 19.1.
    if (this.client.secure && !exchange.client.secure) {
      exchange.hangUp();
      return;
    }
    const earlier = this.#pending.get(body.rid) ?? this.#replays.get(body.rid);
    const problem = earlier ? this.#repeat(earlier, body, exchange) : this.#problemWith(body);
    if (problem) this.#fail(problem, exchange);
    else if (!earlier) this.#accept(body, exchange);
    this.#settleSoon();
  }

  shutDown(): void {
    this.#streams.close(shuttingDown());
    this.#answerWhatIsReady();
    this.#fail('system-shutdown');
  }

  get #nextToForward(): Pending | undefined {
    return this.#pending.get(this.#forwardedRid + 1);
  }

  #hold(body: Body, exchange: Exchange): Pending {
    const timer = setTimeout(() => this.#waited(request), Math.max(this.terms.wait, 1) * 1000);
    const request: Pending = { body, exchange: undefined, timer, repeats: 0, due: false };
    this.#pending.set(body.rid, request);
    this.#connect(request, exchange);
    return request;
  }

  #connect(request: Pending, exchange: Exchange): void {
    request.exchange = exchange;
    exchange.onBroken = (): void => {
      if (request.exchange === exchange) request.exchange = undefined;
      this.#settleSoon();
    };
  }

  #waited(request: Pending): void {
    request.due = true;
    // An earlier request never came. A recoverable error makes the client send both again.
    if (request.body.rid > this.#forwardedRid) {
      this.#pending.delete(request.body.rid);
      request.exchange?.answer(answer(this.terms, { type: 'error' }));
    }
    this.#settleSoon();
  }

  #repeat(earlier: Pending | Replay, body: Body, exchange: Exchange): Condition | undefined {
    // Section 15.4: a repeat is an exact copy. Without this check, the sid and a rid would be enough to get an answer.
    const key = 'answer' in earlier ? earlier.key : earlier.body.attrs.key;
    if (key?.toLowerCase() !== body.attrs.key?.toLowerCase()) return 'item-not-found';
    if (++earlier.repeats > MAX_REPEATS) return 'policy-violation';
    if ('answer' in earlier) {
      this.#write(earlier, exchange);
    } else {
      earlier.exchange?.answer(answer(this.terms, { type: 'error' }));
      this.#connect(earlier, exchange);
    }
    this.#stopInactivity();
    return undefined;
  }

  /** Returns the condition for a new request that breaks the rules of sections 11 and 14.2, if it does. */
  #problemWith(body: Body): Condition | undefined {
    const { rid, attrs, broken } = body;
    if (broken) return 'bad-request';
    const allowed = this.terms.requests + (attrs.type === 'terminate' || attrs.pause !== undefined ? 1 : 0);
    if (rid <= this.#answeredRid || rid > this.#forwardedRid + allowed) return 'item-not-found';
    const open = [...this.#pending.values()].filter((other) => other.exchange && other.body.rid < rid).length + 1;
    return open > allowed || this.#pollsTooOften(body, open) ? 'policy-violation' : undefined;
  }

  /**
   * Whether this poll follows the last too soon (sections 11 and 12). `open` counts unanswered requests up to this one.
   */
  #pollsTooOften(body: Body, open: number): boolean {
    const { requests, hold, polling } = this.terms;
    const previous = this.#idlePoll;
    const inOrder = body.rid === this.#forwardedRid + 1 && !this.#pending.has(body.rid + 1);
    this.#idlePoll = inOrder && isPoll(body) ? { rid: body.rid, at: performance.now() } : undefined;
    if (!previous || !this.#idlePoll || (hold > 0 && open < requests)) return false;
    return this.#idlePoll.at - previous.at < polling * 1000 * POLLING_LEEWAY;
  }

  #accept(body: Body, exchange: Exchange): void {
    this.#takeAcknowledgement(this.#hold(body, exchange));
    this.#inactivitySeconds = this.terms.inactivity;
    for (let next = this.#nextToForward; next; next = this.#nextToForward) {
      const outcome = this.#forward(next);
      if (outcome === 'terminated') this.#end((index) => answer(this.terms, index === 0 ? { type: 'terminate' } : {}));
      else if (outcome) this.#fail(outcome, next.exchange);
    }
    // The newest request is held until the end of the tick, since the replies to its payloads may be ready by then.
    this.#answerWhatIsReady(body.rid - 1);
  }

  /** Notes which answers the client has, and reports the first one that it has missed: section 9.2. */
  #takeAcknowledgement(request: Pending): void {
    if (!this.terms.acks) return;
    const { rid, attrs } = request.body;
    const ack = Math.min(wholeNumber(attrs.ack) ?? rid - 1, this.#answeredRid);
    this.#replays.acknowledge(ack);
    const missed = this.#replays.get(ack + 1);
    if (!missed) return;
    request.due = true;
    request.report = {
      report: String(ack + 1),
      time: String(Math.min(Math.round(performance.now() - missed.at), 0xffff)),
    };
  }

  #forward(request: Pending): Condition | 'terminated' | undefined {
    const { body } = request;
    if (!this.#keys.accepts(body.attrs)) return 'item-not-found';
    // Earlier requests are answered first, so that the new stream is named in the answer to the request for it.
    if (addsStream(body)) this.#release(body.rid - 1);
    if (this.#ended) return undefined;
    this.#forwardedRid = body.rid;
    const outcome = addsStream(body) ? this.#streams.add(body.attrs) : this.#streams.forward(body);
    const pause = wholeNumber(body.attrs.pause);
    if (!outcome && pause !== undefined && pause <= this.terms.maxPause) {
      this.#inactivitySeconds = Math.max(pause, 1);
      request.pauses = true;
      this.#release(body.rid);
    }
    return outcome;
  }

  #release(throughRid: number): void {
    for (const request of this.#pending.values()) request.due ||= request.body.rid <= throughRid;
    this.#answerWhatIsReady(throughRid);
  }

  #settleSoon(): void {
    if (this.#settling || this.#ended) return;
    this.#settling = true;
    setImmediate(() => {
      this.#settling = false;
      this.#answerWhatIsReady();
      this.#streams.tickEnded();
      if (this.#ended || [...this.#pending.values()].some(({ exchange }) => exchange)) this.#stopInactivity();
      else this.#inactivityTimer ??= setTimeout(() => this.#fail('item-not-found'), this.#inactivitySeconds * 1000);
    });
  }

  #stopInactivity(): void {
    clearTimeout(this.#inactivityTimer);
    this.#inactivityTimer = undefined;
  }

  /** Answers requests in the order of their rids. One whose connection is broken gets an answer without payloads. */
  #answerWhatIsReady(throughRid = Number.POSITIVE_INFINITY): void {
    while (this.#answeredRid < Math.min(this.#forwardedRid, throughRid)) {
      const request = this.#pending.get(this.#answeredRid + 1);
      if (!request) return;
      const listening = [...this.#pending.values()].some(
        ({ exchange, body }) => exchange && body.rid <= this.#forwardedRid,
      );
      const hasOutput = listening && !this.#streams.output.empty;
      // While the streams are behind with their input, surplus requests stay unanswered, which slows the sender.
      const surplus = this.#pending.size > this.terms.hold && !this.#streams.behind;
      if (!request.due && !hasOutput && !surplus) return;
      this.#answer(request);
    }
  }

  #answer({ body: { rid, attrs }, exchange, timer, pauses, report }: Pending): void {
    clearTimeout(timer);
    this.#pending.delete(rid);
    this.#answeredRid = rid;
    this.#stopInactivity();
    const batch = exchange && !pauses ? this.#streams.take() : undefined;
    if ((batch || report) && this.#idlePoll?.rid === rid) this.#idlePoll = undefined;
    const ack = this.#forwardedRid > rid ? String(this.#forwardedRid) : undefined;
    const replay: Replay = {
      answer: answer(this.terms, { ack, ...report, ...batch?.attrs }, batch?.payloads),
      key: attrs.key,
      at: performance.now(),
      delivered: batch?.delivered ?? [],
      repeats: 0,
    };
    this.#replays.add(rid, replay);
    if (exchange) this.#write(replay, exchange);

    const { backlogBytes, frameBytes } = this.xmpp.edge.runtime.settings.limits;
    if (batch?.attrs.type === 'terminate' && !batch.attrs.stream) this.#fail('other-request');
    else if (this.#replays.length > (this.terms.requests + 1) * (backlogBytes + frameBytes))
      this.#fail('policy-violation');
  }

  /** Writes an answer. That counts as delivering it, unless the client acknowledges answers. */
  #write(replay: Replay, exchange: Exchange): void {
    exchange.answer(replay.answer, this.terms.acks ? undefined : () => confirm(replay));
  }

  /** Ends the session. The request that is to blame gets the condition, or else all do. */
  #fail(condition: Condition, culprit?: Exchange): void {
    culprit?.answer(terminal(this.terms, condition));
    for (const request of this.#pending.values()) if (request.exchange === culprit) request.exchange = undefined;
    this.#end(() => terminal(this.terms, culprit ? 'other-request' : condition));
  }

  /** Ends the session. `lastAnswer` gives the answer to each open request, counting from the oldest. */
  #end(lastAnswer: (index: number) => Answer): void {
    if (this.#ended) return;
    this.#ended = true;
    this.#stopInactivity();
    const requests = [...this.#pending.values()].sort((one, other) => one.body.rid - other.body.rid);
    this.#pending.clear();
    for (const { timer } of requests) clearTimeout(timer);
    for (const [index, exchange] of requests.flatMap(({ exchange }) => exchange ?? []).entries()) {
      exchange.answer(lastAnswer(index));
    }
    this.#streams.cutOff();
    this.onEnd();
  }
}
