// The checks that every request passes, and the table of methods.

import { internalError } from '@partyline/bus';
import { malformed, shuttingDown } from '@partyline/edge-kit';
import { isRefusal, type Refusal } from '@partyline/model';
import { parseNamedAddress, type Uri } from './codec/addresses.ts';
import { type Answer, answerFor, SipRefusal } from './codec/answers.ts';
import { CPIM } from './codec/cpim.ts';
import { type Header, headerOf, headersOf } from './codec/mime.ts';
import { PIDF } from './codec/pidf.ts';
import { contentLength, type Request, type SipMessage } from './codec/sip.ts';
import { Device } from './device.ts';
import { type Credentials, Digest } from './digest.ts';
import { EVENT } from './features/events.ts';
import { receiveMessage } from './features/messages.ts';
import { register } from './features/registration.ts';
import type { Flow } from './flow.ts';
import type { Sip } from './sip.ts';

type MethodHandler = (device: Device, request: Request) => Promise<Answer>;

/** The methods that need authentication. Each request proves it anew, so there are no stages to declare. */
const HANDLERS = new Map<string, MethodHandler>([
  ['REGISTER', register],
  ['MESSAGE', receiveMessage],
  ['PUBLISH', (device, request) => device.publications.publish(request)],
  ['SUBSCRIBE', (device, request) => device.subscriptions.subscribe(request)],
]);

const ALLOW: Header = ['Allow', ['OPTIONS', ...HANDLERS.keys()].join(', ')];
const CAPABILITIES: Header[] = [ALLOW, ['Accept', `text/plain, ${CPIM}, ${PIDF}`], ['Allow-Events', EVENT]];

function checkForm(request: Request): void {
  const { method, body } = request;
  const missing = ['Via', 'From', 'To', 'Call-ID', 'CSeq'].find((name) => !headerOf(request, name));
  if (missing) throw malformed(`A request needs a ${missing} header`);
  if (/^\d+\s+(\S+)$/.exec(headerOf(request, 'CSeq') ?? '')?.[1] !== method) {
    throw malformed('CSeq is a number and the method');
  }
  if (body.length < (contentLength(request) ?? 0)) throw malformed('The body is shorter than Content-Length says');
  if (method === 'CANCEL' || method === 'NOTIFY') throw new SipRefusal(481, `There is nothing to ${method}`);
  if (method !== 'OPTIONS' && !HANDLERS.has(method)) {
    throw new SipRefusal(405, 'This server carries messages and presence, and no calls', [ALLOW]);
  }
  const required = headersOf(request, 'Require').join(', ');
  if (required) throw new SipRefusal(420, 'No extension can be required', [['Unsupported', required]]);
}

/** Returns whether an answer to a challenge may go on to use memory and the core's time. It may throw a refusal. */
export type LimitCheck = () => boolean;

export class Server {
  readonly flows = new Set<Flow<Device>>();
  readonly #digest: Digest;

  constructor(private readonly sip: Sip) {
    this.#digest = new Digest(sip.edge.runtime.settings.domain);
  }

  /** Handles one message from a client. For a request, it resolves once that has been answered or dropped. */
  async receive(flow: Flow<Device>, message: SipMessage, withinLimits: LimitCheck = () => true): Promise<void> {
    if ('status' in message) return flow.answered(message);
    if (message.method === 'ACK' || flow.absorbRetransmission(message)) return;
    try {
      checkForm(message);
      this.sip.localUri(message.uri, flow);
      const handler = HANDLERS.get(message.method);
      if (!handler) return flow.reply(message, { status: 200, headers: CAPABILITIES });
      const from = this.sip.localUri(parseNamedAddress(headerOf(message, 'From')).uri, flow);
      const credentials = this.#digest.credentials(message, flow.source);
      if (!credentials) return flow.reply(message, this.#digest.challenge(message, flow.source));
      if (!withinLimits()) return;
      const answer = (): Promise<Answer> =>
        this.#handle(flow, message, from, credentials, handler).catch((error) => answerFor(this.#refusal(flow, error)));
      await flow.serve(message, answer);
    } catch (error) {
      flow.reply(message, answerFor(this.#refusal(flow, error)));
    }
  }

  /** Expires whatever is due. One timer calls this for all flows, so that an idle device needs none of its own. */
  expire(now: number): void {
    this.#digest.expire(now);
    for (const flow of this.flows) {
      flow.expire(now);
      for (const device of flow.devices.values()) {
        if (device.isDue(now)) flow.enqueue(() => device.expire(now)).catch((error) => device.session.fail(error));
      }
    }
  }

  stop(): void {
    for (const flow of this.flows) {
      for (const device of flow.devices.values()) device.close(shuttingDown());
      flow.close();
    }
  }

  async #handle(
    flow: Flow<Device>,
    request: Request,
    from: Uri,
    credentials: Credentials,
    handler: MethodHandler,
  ): Promise<Answer> {
    const { user } = await this.sip.edge.authenticate(flow.transport.remote, from.user, credentials);
    if (!this.#digest.spend(credentials)) return this.#digest.challenge(request, flow.source);
    const device = flow.devices.get(user.id) ?? (await Device.open(this.sip, flow, user, from));
    return handler(device, request);
  }

  #refusal(flow: Flow<Device>, error: unknown): Refusal {
    const { edge } = this.sip;
    if (!isRefusal(error)) edge.runtime.report(error, 'a SIP request');
    const refusal = isRefusal(error) ? error : internalError();
    edge.probe(flow.transport.remote).refused(refusal);
    return refusal;
  }
}
