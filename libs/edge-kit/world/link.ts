import type { Refusal } from '@partyline/model';

/** A session's way to its client. A `Connection` is a link, and a protocol without connections makes its own. */
export interface Link {
  readonly address: string;
  readonly closed: boolean;
  /** Whether a long answer should wait for `drained`. */
  readonly congested: boolean;
  /** Whether the client is so far behind that more output could cost it the connection. Defaults to `congested`. */
  readonly backlogged?: boolean;
  drained(): Promise<void>;
  /** Slows the client's next commands as if it had sent this many more bytes. */
  countWork?(bytes: number): void;
  /** Gives the link a session to close when the link itself ends. Undefined detaches the session. */
  attach(session: { close(): unknown } | undefined): void;
  notice(text: string): void;
  close(reason?: Refusal): void;
}

export function isBacklogged(link: Link): boolean {
  return link.backlogged ?? link.congested;
}
