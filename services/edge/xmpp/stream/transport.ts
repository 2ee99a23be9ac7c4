import type { Addresses, Session } from '@partyline/edge-kit';
import type { Refusal } from '@partyline/model';
import type { Frame } from '../xml/decoder.ts';
import type { Attributes } from '../xml/element.ts';

/**
 * What carries a stream. It hands the stream one frame at a time, as a `Connection` does its peer, and
 * calls `refuse`, `farewell` and `ended` on it.
 */
export interface Transport {
  readonly address: string;
  readonly addresses: Addresses;
  readonly secure: boolean;
  /** Whether the transport has closed or broken. */
  readonly gone: boolean;
  readonly congested: boolean;
  /** Whether the client is so far behind that more output could end the stream. */
  readonly backlogged: boolean;
  drained(): Promise<void>;
  countWork(bytes: number): void;
  /** Sends our stream header. */
  open(attrs: Attributes): void;
  /** Sends one top-level element, written for the default namespace `jabber:client` with the prefix `stream` bound. */
  send(xml: string, onWritten?: () => void): void;
  /** Expects a new stream header. */
  restart(): void;
  /** Starts TLS on the socket. It is absent on transports whose TLS belongs to HTTP. */
  startTls?(): void;
  /** Restarts the login deadline, and makes it long enough for a person to fill in a form. */
  waitForPerson(): void;
  /** Lifts the limits that hold before login. */
  admit(session?: Session): void;
  track(work: Promise<unknown>, frame: Frame): void;
  settled(): Promise<void>;
  /** Closes the transport, after sending the end of our side of the stream. */
  close(reason?: Refusal): void;
}
