import { Tables } from './tables.ts';
import { Xmpp } from './xmpp.ts';

/** The edge together with its tables of handlers. Features fill the tables, and streams and clients look in them. */
export class XmppServer extends Xmpp {
  readonly tables = new Tables();
}

/** Adds one feature to the tables. What a feature keeps for each client goes in a `WeakMap` of its own. */
export type Feature = (xmpp: XmppServer) => void;
