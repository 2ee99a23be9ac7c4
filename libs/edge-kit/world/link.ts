import type { Refusal } from '@partyline/model';

/** What a session needs of whatever carries it. A `Connection` is one; a protocol without connections makes its own. */
export interface Link {
  readonly address: string;
  readonly closed: boolean;
  /** Whether a long answer should wait for `drained`. */
  readonly congested: boolean;
  drained(): Promise<void>;
  /** The link closes this session when it ends itself. Undefined lets go of it. */
  attach(session: { close(): unknown } | undefined): void;
  notice(text: string): void;
  close(reason?: Refusal): void;
}
