import { connect, type Socket } from 'node:net';

const STEP_TIMEOUT_MS = 120_000;
/** How much earlier input is kept while waiting for an answer. It is longer than any answer that is waited for. */
const KEPT_CHARACTERS = 2048;

/** A client that parses nothing, so that it costs less than the server does. It looks for patterns in the bytes. */
export class Client {
  /** Receives all text that arrives while no answer is awaited. */
  onText: ((text: string) => void) | undefined;
  readonly #socket: Socket;
  #awaiting: ((text: string) => void) | undefined;

  constructor(
    port: number,
    readonly name: string,
  ) {
    this.#socket = connect({ host: '127.0.0.1', port, noDelay: true }).setEncoding('latin1');
    this.#socket.on('data', (text: string) => (this.#awaiting ?? this.onText)?.(text));
    this.#socket.on('error', () => {}).on('close', () => this.#awaiting?.(''));
  }

  get closed(): boolean {
    return this.#socket.destroyed;
  }

  send(bytes: Buffer | string): void {
    if (this.#socket.writable) this.#socket.write(bytes);
  }

  /** Sends `bytes`, and resolves with the first match of `answer` in what comes back. */
  ask(bytes: Buffer | string, answer: RegExp): Promise<string> {
    return new Promise((resolve, reject) => {
      let seen = '';
      const finish = (match: string | undefined): void => {
        clearTimeout(timer);
        this.#awaiting = undefined;
        if (match !== undefined) resolve(match);
        else reject(new Error(`${this.name} waited in vain for ${answer}, and last got: ${seen.slice(-300)}`));
      };
      const timer = setTimeout(() => finish(undefined), this.closed ? 0 : STEP_TIMEOUT_MS);
      this.#awaiting = (text) => {
        seen = seen.slice(-KEPT_CHARACTERS) + text;
        const match = answer.exec(seen)?.[0];
        if (match !== undefined || this.closed) finish(match);
      };
      this.send(bytes);
    });
  }

  disconnect(): void {
    this.#socket.destroy();
  }
}

/** Calls `make` for each index below `count`, with at most `atOnce` calls under way. Returns the results in order. */
export async function inParallel<Item>(
  count: number,
  make: (index: number) => Promise<Item>,
  atOnce = 20,
): Promise<Item[]> {
  const items = new Array<Item>(count);
  const indexes = items.keys();
  const work = async (): Promise<void> => {
    for (const index of indexes) items[index] = await make(index);
  };
  await Promise.all(Array.from({ length: atOnce }, work));
  return items;
}

/** Disconnects the clients, and throws if the server had already dropped any of them. */
export function disconnectAll(clients: Client[]): void {
  const dropped = clients.filter(({ closed }) => closed).length;
  for (const client of clients) client.disconnect();
  if (dropped > 0) throw new Error(`The server dropped ${dropped} connections`);
}
