// A stream and a bound client as the features see them. The classes behind these interfaces, in stream/stream.ts and
// bound-client.ts, dispatch to the features, and so cannot be imported by them without a circle.
//
// A stream has a client from resource binding on. With stream management a client can outlive its stream and move to
// another, so state that must last belongs to the client.

import type { EventEmitter } from 'node:events';
import type { ContactChange, Contacts, Identity, PresenceChange, Session } from '@partyline/edge-kit';
import type { Refusal, Signal } from '@partyline/model';
import type { Jid } from './jid.ts';
import type { Stanza } from './stanzas.ts';
import type { Transport } from './stream/transport.ts';
import type { Frame } from './xml/decoder.ts';
import type { Element, SharedStanza } from './xml/element.ts';
import type { Xmpp } from './xmpp.ts';

export type Phase = 'unauthenticated' | 'authenticated' | 'bound';

/** Takes over the frames of a stream whose session lives in another process. */
export interface Relay {
  handle(frame: Frame): void | Promise<void>;
  ended(): void;
}

/** One transport's XML stream: its headers, its negotiation and its end. Stanzas belong to its client. */
export interface Stream {
  readonly xmpp: Xmpp;
  readonly transport: Transport;
  /** The `xml:lang` of the client's stream header. */
  readonly language: string | undefined;
  /** Whether the client must start TLS before anything else. */
  readonly needsTls: boolean;
  /** Who has logged in. SASL sets it. */
  identity: Identity | undefined;
  /** The sign-in that resource binding is waiting for. The stream closes it if it ends meanwhile. */
  signingIn: { close(): void } | undefined;
  /** The bound client. Resource binding or resumption sets it. */
  client: XmppClient | undefined;
  relay: Relay | undefined;
  /** Sends an element that is not a bound client's stanza. Those go through `XmppClient.send`. */
  send(element: Element): void;
  /** Expects a new stream header, as after STARTTLS or SASL. */
  restart(): void;
  /** Closes the stream without closing its client. */
  abandon(reason: Refusal): void;
}

/** The hook for client state indication. It may hold stanzas back, and hands them on to `XmppClient.write`. */
export interface Gate {
  pass(stanza: Element, text: string, delivered?: () => void): void;
  /** Writes the stanzas that were held back, and removes the gate from its client. */
  open(): void;
}

/** The hook for stream management, which counts stanzas in both directions and outlasts a broken stream. */
export interface Management {
  /** Counts a stanza from the client. */
  received(): void;
  /** Notes work on a stanza that `received` has counted. A resumption waits for it. */
  follow(work: Promise<unknown>): void;
  send(text: string, delivered?: () => void): void;
  streamBroke(): void;
  /** Is called just before the client closes. */
  end(): void;
}

/** The events by which features tell each other what happens to a client. */
export interface ClientEvents {
  /** The client has its address and its contacts. A listener must send nothing yet. */
  bound: [client: XmppClient];
  /** The client began to show as online. */
  available: [client: XmppClient, presence: Element];
  unavailable: [client: XmppClient, presence: Element];
  /** The client broadcast a presence that leaves it available. The first one counts too. */
  presence: [client: XmppClient, presence: Element];
  roster: [client: XmppClient, change: ContactChange];
  /** A session that the available client may see, even one of its own user, has come online, changed or gone. */
  peerPresence: [client: XmppClient, change: PresenceChange];
  /** A PEP node of the client's user has changed, through this client or another. One change may be told twice. */
  published: [client: XmppClient, node: string];
  signal: [client: XmppClient, signal: Signal];
  closed: [client: XmppClient];
}

/** A bound resource: one signed-in XMPP client, which is reached through whichever stream it has at the moment. */
export interface XmppClient {
  readonly xmpp: Xmpp;
  /** The edge's one emitter, which all clients share. */
  readonly events: EventEmitter<ClientEvents>;
  readonly session: Session;
  readonly contacts: Contacts;
  readonly jid: Jid;
  /** The client's network address. */
  readonly address: string;
  /** Whether the client has sent presence and shows as online. */
  readonly available: boolean;
  /** Whether a long answer should wait for `drained`. */
  readonly congested: boolean;
  readonly closed: boolean;
  stream: Stream;
  gate: Gate | undefined;
  management: Management | undefined;
  /** Sends a stanza. Every one passes here. `delivered` is called once the client can be taken to have it. */
  send(stanza: Element | SharedStanza, delivered?: () => void): void;
  /** Sends a serialized stanza that has passed the gate. */
  write(text: string, delivered?: () => void): void;
  /** Sends a headline from the server. */
  notice(text: string): void;
  /** Handles a stanza from the client. */
  receive(stanza: Stanza): void | Promise<void>;
  /** Reports that the client will never get this stanza. A request is answered with an error in the client's name. */
  giveUp(text: string): void;
  /** Lets later stanzas go ahead while `work` is done. If the work is refused, `stanza` is answered with the error. */
  track(work: Promise<unknown>, stanza: Element): void;
  /** Waits for the tracked work. Only a handler that the next stanza is waiting for may call it. */
  settled(): Promise<void>;
  drained(): Promise<void>;
  /** Slows the client's next stanzas as if it had sent this many more bytes. */
  countWork(bytes: number): void;
  close(reason?: Refusal): void;
}
