// MESSAGE to a client. One is on its way at a time, which keeps their order and is RFC 3428's congestion control.

import { randomUUID } from 'node:crypto';
import { fellBehind, splitText } from '@partyline/edge-kit';
import { Refusal, SERVER_USER, type StoredMessage } from '@partyline/model';
import { uriFor } from '../codec/addresses.ts';
import type { Header } from '../codec/mime.ts';
import type { Response } from '../codec/sip.ts';
import type { Binding, Device } from '../device.ts';
import { asCpim, asPlainText } from '../mapping/messages.ts';

/** With its headers, a datagram stays within an Ethernet frame. */
const PART_BYTES = { UDP: 800, TCP: 16 * 1024 };
const HEADER_BYTES = 512;

interface Parcel {
  message: StoredMessage;
  bytes: number;
  done?(): void;
}

function fromServer(text: string): StoredMessage {
  return { id: randomUUID(), from: SERVER_USER, text, at: Date.now() };
}

export class Courier {
  #queue: Parcel[] = [];
  #queuedBytes = 0;
  #delivering: Promise<void> | undefined;
  #reading = false;
  #takesCpim = true;
  /** Whether the client has turned a message down, which therefore still waits. */
  #declined = false;

  constructor(private readonly device: Device) {}

  get congested(): boolean {
    return this.#delivering !== undefined;
  }

  async drained(): Promise<void> {
    await this.#delivering;
  }

  /** Called at each registration. A renewal is when a message that was turned down is offered again. */
  start(): void {
    const { session } = this.device;
    if (session.closed) return;
    if (this.#reading && (!this.#declined || this.congested)) return;
    const reading = this.#reading
      ? session.rereadInbox()
      : session.openInbox({
          showsPayload: ({ subjects, encrypted }) => subjects !== undefined && !encrypted,
          received: ({ message }, { done }) => this.#post(message, done),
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
    this.#post(fromServer(text));
  }

  /** There will be no second try, so it goes in the form that every client takes. */
  lastWords(text: string): void {
    this.#takesCpim = false;
    if (this.device.binding) void this.#send(fromServer(text), this.device.binding);
  }

  #post(message: StoredMessage, done?: () => void): void {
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
    for (let parcel = this.#queue.shift(); parcel; parcel = this.#queue.shift()) {
      this.#queuedBytes -= parcel.bytes;
      if (await this.#deliver(parcel.message)) parcel.done?.();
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
      // COMPAT: baresip takes nothing but text/plain.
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
    const { own, user, sip } = this.device;
    const content = this.#takesCpim ? asCpim(message, user.name, sip.domain) : asPlainText(message);
    const headers: Header[] = [
      ['From', `<${uriFor('sip', message.from.name, own.authority)}>;tag=${randomUUID().slice(0, 8)}`],
      ['To', `<${uriFor('sip', own.user, own.authority)}>`],
      ['Call-ID', randomUUID()],
      ['CSeq', '1 MESSAGE'],
      ...content.headers,
    ];
    return this.device.request({ method: 'MESSAGE', uri: contact, headers, body: content.body });
  }
}
