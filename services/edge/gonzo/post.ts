import { type Delivery, dial, fellBehind } from '@partyline/edge-kit';
import { type Message, Refusal } from '@partyline/model';
import { Conversation } from './conversation.ts';
import { inspect } from './inspection.ts';
import type { Gonzo, GonzoSession } from './session.ts';

const DIAL_TIMEOUT_MS = 5000;

/** Gets one peer's direct messages to it, opening a conversation when there is none. */
export class Post {
  readonly #waiting = new Map<Message, Delivery>();
  #waitingLength = 0;
  #conversation: Conversation | undefined;
  #dialling = false;

  constructor(
    private readonly gonzo: Gonzo,
    private readonly neighbour: GonzoSession,
  ) {}

  deliver(message: Message, delivery: Delivery): void {
    const { backlogBytes } = this.gonzo.edge.runtime.settings.limits;
    this.#waiting.set(message, delivery);
    this.#waitingLength += message.text.length;
    if (this.#waitingLength > backlogBytes) {
      this.neighbour.close(fellBehind(backlogBytes));
    } else if (this.#conversation) {
      this.#show(message);
    } else if (!this.#dialling) {
      void this.#dial();
    }
  }

  /** The newest conversation takes over. */
  began(conversation: Conversation): void {
    const earlier = this.#conversation;
    this.#conversation = conversation;
    if (earlier === conversation) return;
    earlier?.connection.close(new Refusal('conflict', 'A newer conversation has begun'));
    for (const message of this.#waiting.keys()) this.#show(message);
  }

  ended(conversation: Conversation): void {
    if (this.#conversation === conversation) this.#conversation = undefined;
  }

  close(): void {
    this.#conversation?.connection.close(new Refusal('disconnected', 'The peer has gone'));
  }

  #show(message: Message): void {
    this.#conversation?.show(message.from.name, message.text, () => {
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
    if (!socket || this.neighbour.closed || this.#conversation) {
      socket?.destroy();
      if (!this.#conversation) this.neighbour.notice('A private message waits. Open a secret conversation with me');
      return;
    }
    const local = { localAddress: socket.localAddress ?? '', localPort: socket.localPort ?? 0 };
    const connection = edge.connection(socket, { address, port, ...local }, inspect);
    const conversation = new Conversation(this.gonzo, connection);
    connection.start(conversation);
    conversation.initiate(this.neighbour);
  }
}
