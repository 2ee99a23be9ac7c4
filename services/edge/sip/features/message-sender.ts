// Sends MESSAGE requests to a client.
//
// - Only one is in flight at a time, which keeps their order and is RFC 3428's congestion control.
// - A message counts as delivered once the client has answered each of its parts with 2xx.
// - A message that the client refuses stays in the inbox, and is offered again at the next REGISTER.

import { randomUUID } from 'node:crypto';
import { fellBehind, splitText } from '@partyline/edge-kit';
import { Refusal, SERVER_USER, type StoredMessage } from '@partyline/model';
import { uriFor } from '../codec/addresses.ts';
import type { Header } from '../codec/mime.ts';
import type { Response } from '../codec/sip.ts';
import type { Binding, DeviceContext } from '../device-context.ts';
import { asCpim, asPlainText } from '../mapping/messages.ts';

/** The most text in one request. The UDP size keeps a datagram, with its headers, within an Ethernet frame. */
const PART_BYTES = { UDP: 800, TCP: 16 * 1024 };
const HEADER_BYTES = 512;

interface QueuedMessage {
  message: StoredMessage;
  bytes: number;
  done?(): void;
}

function fromServer(text: string): StoredMessage {
  return { id: randomUUID(), from: SERVER_USER, text, at: Date.now() };
}

export class MessageSender {
  #queue: QueuedMessage[] = [];
  #queuedBytes = 0;
  #delivering: Promise<void> | undefined;
  #reading = false;
  #takesCpim = true;
  /** Whether the client has refused a message, which is therefore still waiting in the inbox. */
  #declined = false;

  constructor(private readonly device: DeviceContext) {}

  get congested(): boolean {
    return this.#delivering !== undefined;
  }

  async drained(): Promise<void> {
    await this.#delivering;
  }

  /** Starts delivery. It is called at each REGISTER, and on a renewal it offers refused messages again. */
  start(): void {
    const { session } = this.device;
    if (session.closed) return;
    if (this.#reading && (!this.#declined || this.congested)) return;
    const reading = this.#reading
      ? session.rereadInbox()
      : session.openInbox({
          showsPayload: ({ subjects, encrypted }) => subjects !== undefined && !encrypted,
          received: ({ message }, { done }) => this.#enqueue(message, done),
        });
    this.#reading = true;
    this.#declined = false;
    reading.catch((error) => session.fail(error));
  }

  stop(): void {
    if (this.#reading) this.device.session.closeInbox();
    this.#reading = false;
    this.#queue = [];
    this.#queuedBytes = 0;
  }

  notice(text: string): void {
    this.#enqueue(fromServer(text));
  }

  /**
   * Sends a notice just before the device closes. It cannot be retried, so it is plain text, which every client takes.
   */
  sendFinalNotice(text: string): void {
    this.#takesCpim = false;
    if (this.device.binding) void this.#send(fromServer(text), this.device.binding);
  }

  #enqueue(message: StoredMessage, done?: () => void): void {
    const { device } = this;
    if (!device.binding) return;
    const bytes = HEADER_BYTES + JSON.stringify([message.text, message.subjects]).length;
    this.#queue.push({ message: { ...message, native: undefined }, bytes, done });
    this.#queuedBytes += bytes;
    const { backlogBytes } = device.sip.edge.runtime.settings.limits;
    if (this.#queuedBytes > backlogBytes) {
      device.close(fellBehind(backlogBytes));
      return;
    }
    this.#delivering ??= this.#deliverAll().catch((error) => device.session.fail(error));
  }

  async #deliverAll(): Promise<void> {
    for (let queued = this.#queue.shift(); queued; queued = this.#queue.shift()) {
      this.#queuedBytes -= queued.bytes;
      if (await this.#deliver(queued.message)) queued.done?.();
      else this.#declined = true;
    }
    this.#delivering = undefined;
  }

  async #deliver(message: StoredMessage): Promise<boolean> {
    const { device } = this;
    const sizeOnWire = (text: string): number => Buffer.byteLength(text.replaceAll('\n', '\r\n'));
    const texts = splitText(message.text, PART_BYTES[device.flow.transport.name], sizeOnWire);
    for (const [index, text] of texts.entries()) {
      const { binding } = device;
      if (!binding) return false;
      const part = index === 0 ? { ...message, text } : { ...message, text, id: randomUUID(), subjects: undefined };
      let response = await this.#send(part, binding);
      // COMPAT: baresip accepts only text/plain.
      if (response?.status === 415 && this.#takesCpim) {
        this.#takesCpim = false;
        response = await this.#send(part, binding);
      }
      if (!response) device.close(new Refusal('timeout', 'Your client did not answer; register again'));
      if (!response || response.status >= 300) return false;
    }
    return true;
  }

  #send(message: StoredMessage, { contact }: Binding): Promise<Response | undefined> {
    const { ownUri, user, sip } = this.device;
    const content = this.#takesCpim ? asCpim(message, user.name, sip.domain) : asPlainText(message);
    const headers: Header[] = [
      ['From', `<${uriFor('sip', message.from.name, ownUri.authority)}>;tag=${randomUUID().slice(0, 8)}`],
      ['To', `<${uriFor('sip', ownUri.user, ownUri.authority)}>`],
      ['Call-ID', randomUUID()],
      ['CSeq', '1 MESSAGE'],
      ...content.headers,
    ];
    return this.device.request({ method: 'MESSAGE', uri: contact, headers, body: content.body });
  }
}
