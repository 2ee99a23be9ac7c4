// What a protocol provides to take part in the conversations across protocols. A test client is written
// from the specification, and shares no code with the edge that it talks to.

import type { Deployment } from '@partyline/testkit';

export interface Heard {
  kind: 'room' | 'direct';
  /** The sender's name, as the protocol spelled it. */
  from: string;
  text: string;
}

export interface TestClient {
  readonly name: string;
  /** Every message so far, in the order of arrival. */
  readonly heard: Heard[];
  /** Speaks in the lobby. It is absent where the protocol has no rooms. */
  say?(text: string): void | Promise<void>;
  /** Sends a direct message. It is absent where the protocol has none. */
  tell?(name: string, text: string): void | Promise<void>;
  /** Returns who the client believes is in the lobby. It is absent where the protocol has no user list. */
  people?(): string[] | Promise<string[]>;
  close(): void | Promise<void>;
}

export interface TestProtocol {
  readonly name: string;
  /** Whether the protocol's users are sent back what they themselves say in a room. */
  readonly echoes: boolean;
  /** Signs in, making an account if one is needed. Resolves once the user is in the lobby, if the protocol has one. */
  connect(deployment: Deployment, name: string, replica: number): Promise<TestClient>;
}
