import { EventEmitter, once } from 'node:events';
import { Deployment } from '@partyline/testkit';
import type { TestClient, TestProtocol } from '../clients/client.ts';
import type { Transcript } from './checker.ts';
import { openRelay, type Relay } from './relay.ts';
import type { Rig } from './rig.ts';

/** Someone who keeps coming back: to the same account, or as a guest under a new name. */
export interface Regular {
  protocol: TestProtocol;
  replica: number;
  account?: string;
}

class WithAccountsMade extends Deployment {
  override async createAccount(): Promise<void> {}
}

/** One connection, which numbers what it writes. */
export class Talker {
  live = true;
  readonly #said: string[] = [];
  readonly #told: Transcript['told'] = [];
  #acknowledged = { said: 0, told: 0 };
  #count = 0;

  private constructor(
    readonly regular: Regular,
    private readonly id: number,
    readonly client: TestClient,
    private readonly relay: Relay,
    readonly ended: Promise<void>,
  ) {
    void ended.then(() => {
      this.live = false;
    });
  }

  static async connect(rig: Rig, regular: Regular, id: number): Promise<Talker> {
    const { protocol, replica, account } = regular;
    // The relay is there to show when the server has closed the connection.
    const line = new EventEmitter();
    const ended = once(line, 'close').then(() => {});
    const relay = await openRelay(rig.process('edge', replica).ports[protocol.name] ?? 0, (far, near) => {
      far.on('data', (bytes) => near.write(bytes)).on('close', () => line.emit('close'));
    });
    try {
      const deployment = new WithAccountsMade([{ [protocol.name]: relay.port }], undefined);
      const client = await protocol.connect(deployment, account ?? `guest${id}`, 0);
      return new Talker(regular, id, client, relay, ended);
    } catch (error) {
      relay.close();
      throw error;
    }
  }

  get name(): string {
    return this.client.name;
  }

  get transcript(): Transcript {
    const heard = (kind: string): string[] =>
      this.client.heard.flatMap((message) => (message.kind === kind && message.from !== 'server' ? message.text : []));
    return {
      name: this.name,
      isAccount: this.regular.account !== undefined,
      echoes: this.regular.protocol.echoes,
      said: this.#said,
      told: this.#told,
      acknowledged: this.#acknowledged,
      heardInRoom: heard('room'),
      heardDirectly: heard('direct'),
    };
  }

  say(): string {
    const text = this.#nextText();
    this.#said.push(text);
    this.#write(() => this.client.say?.(text));
    return text;
  }

  tell(to: string): string {
    const text = this.#nextText();
    this.#told.push({ to, text });
    this.#write(() => this.client.tell?.(to, text));
    return text;
  }

  hasHeard(text: string): boolean {
    return this.client.heard.findLast((message) => message.text === text) !== undefined;
  }

  /** For when its latest message of each kind has arrived. A sender's order is promised, so that vouches for all. */
  acknowledgeAll(): void {
    this.#acknowledged = { said: this.#said.length, told: this.#told.length };
  }

  close(): void {
    this.relay.close();
  }

  #nextText(): string {
    return `${this.name} on connection ${this.id}, number ${++this.#count}`;
  }

  /** What became of a message is judged from what others heard. */
  #write(send: () => unknown): void {
    Promise.resolve()
      .then(send)
      .catch(() => {});
  }
}
