// A device, which is one account on one flow, as the features that it owns see it.

import type { Contacts, Session } from '@partyline/edge-kit';
import type { Refusal, User } from '@partyline/model';
import type { Uri } from './codec/addresses.ts';
import type { Cpim } from './codec/cpim.ts';
import type { Request, Response } from './codec/sip.ts';
import type { Flow } from './flow.ts';
import type { Sip } from './sip.ts';

/** A device's registration. */
export interface Binding {
  /** The URI that the client registered. It is the Request-URI of messages to the client, and is never dialled. */
  contact: string;
  expiresAt: number;
}

export interface DeviceContext {
  readonly sip: Sip;
  readonly flow: Flow;
  readonly user: User;
  /** The user's address as this client writes it. A client recognizes other users only at the same host. */
  readonly ownUri: Uri;
  /** The client's IP address. */
  readonly address: string;
  /** The server's host and port, as the client can reach them. */
  readonly serverAddress: string;
  readonly session: Session;
  readonly contacts: Contacts;
  readonly binding: Binding | undefined;
  readonly closed: boolean;
  /** Sends a request to the client. Resolves with the final response, or with undefined if none comes. */
  request(request: Request): Promise<Response | undefined>;
  /** Sends the user a message from `server`, if the device is registered. */
  notice(text: string): void;
  /** Returns whether a URI names this device's user. Throws if it belongs to another domain. */
  isUser(uri: string): boolean;
  /** Refuses an envelope that names another user as its author. It may name nobody, or the anonymous address. */
  checkAuthor(envelope?: Partial<Cpim>): void;
  close(reason?: Refusal): void;
}
