import { type Delivery, dial, fellBehind, type Link } from '@partyline/edge-kit';
import { type Message, Refusal } from '@partyline/model';
import { DirectConnection, type DirectConnectionHost, type Neighbour } from './direct-connection.ts';
import { inspect } from './inspection.ts';

const DIAL_TIMEOUT_MS = 5000;

/** What it takes to open a conversation with a neighbour. */
export interface DiallingHost extends DirectConnectionHost {
  /** The TCP port for conversations. Every peer uses the same one. */
  secretPort: number;
  /** The address to dial from. It is undefined when the server listens on every address. */
  localAddress: string | undefined;
}

/**
 * Delivers direct messages to one neighbour, and opens a conversation if there is none. A message waits here until it
 * has been written, so a new conversation repeats whatever the last one had not finished.
 */
export class DirectMessages {
  readonly #waiting = new Map<Message, Delivery>();
  #waitingLength = 0;
  #direct: DirectConnection | undefined;
  #dialling = false;

  constructor(
    private readonly gonzo: DiallingHost,
    private readonly neighbour: Neighbour & Link,
  ) {}

  deliver(message: Message, delivery: Delivery): void {
    const { backlogBytes } = this.gonzo.edge.runtime.settings.limits;
    this.#waiting.set(message, delivery);
    this.#waitingLength += message.text.length;
    if (this.#waitingLength > backlogBytes) {
      this.neighbour.close(fellBehind(backlogBytes));
    } else if (this.#direct) {
      this.#show(message);
    } else if (!this.#dialling) {
      void this.#dial();
    }
  }

  /** Switches to a new conversation, and closes the one before it. */
  began(conversation: DirectConnection): void {
    const earlier = this.#direct;
    this.#direct = conversation;
    if (earlier === conversation) return;
    earlier?.connection.close(new Refusal('conflict', 'A newer conversation has begun'));
    for (const message of this.#waiting.keys()) this.#show(message);
  }

  ended(conversation: DirectConnection): void {
    if (this.#direct === conversation) this.#direct = undefined;
  }

  close(): void {
    this.#direct?.connection.close(new Refusal('disconnected', 'The peer has gone'));
  }

  #show(message: Message): void {
    this.#direct?.show(message.from.name, message.text, () => {
      this.#waiting.get(message)?.done();
      if (this.#waiting.delete(message)) this.#waitingLength -= message.text.length;
    });
  }

  async #dial(): Promise<void> {
    const { edge, secretPort: port, localAddress } = this.gonzo;
    const { address } = this.neighbour;
    this.#dialling = true;
    const socket = await dial({ address, port }, AbortSignal.timeout(DIAL_TIMEOUT_MS), { localAddress });
    this.#dialling = false;
    if (!socket || this.neighbour.closed || this.#direct) {
      socket?.destroy();
      if (!this.#direct) this.neighbour.notice('A private message waits. Open a secret conversation with me');
      return;
    }
    const local = { localAddress: socket.localAddress ?? '', localPort: socket.localPort ?? 0 };
    const connection = edge.connection(socket, { address, port, ...local }, inspect);
    const conversation = new DirectConnection(this.gonzo, connection);
    connection.start(conversation);
    conversation.initiate(this.neighbour);
  }
}
