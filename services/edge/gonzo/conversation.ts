import { randomBytes } from 'node:crypto';
import { type Connection, malformed, Pacer, type Peer } from '@partyline/edge-kit';
import { Refusal, SERVER_NAME } from '@partyline/model';
import {
  credited,
  decrypt,
  encode,
  encrypt,
  type Frame,
  KEY_BYTES,
  MAX_SECRET_BYTES,
  parseKey,
  splitCredit,
  streamDecoder,
} from './codec.ts';
import type { Gonzo, GonzoSession } from './session.ts';

/** A secret conversation with a peer, opened by either side. It carries all of that peer's direct messages. */
export class Conversation implements Peer<Frame> {
  readonly decoder = streamDecoder();
  readonly #pacer: Pacer;
  #key: Buffer | undefined;
  #neighbour: GonzoSession | undefined;

  constructor(
    private readonly gonzo: Gonzo,
    readonly connection: Connection,
  ) {
    const { settings, runtime } = gonzo.edge;
    // COMPAT: the original client takes each read as exactly one frame.
    this.#pacer = new Pacer(connection, settings.frameGapMs, runtime.settings.limits.backlogBytes);
  }

  /** For the side that connected. */
  initiate(neighbour: GonzoSession): void {
    const key = randomBytes(KEY_BYTES);
    this.#pacer.send([encode('initiate', key.toString('base64'))]);
    this.#begin(neighbour, key);
  }

  async handle({ kind, payload }: Frame): Promise<void> {
    if (kind === 'terminate') return this.connection.close();
    if (kind === 'initiate') {
      const neighbour = this.gonzo.neighbours.get(this.connection.address);
      if (!neighbour) throw new Refusal('forbidden', 'Only a peer that has said IM_THERE may converse');
      return this.#begin(neighbour, parseKey(payload));
    }
    if (kind !== 'secret' || !this.#key) throw malformed('A conversation begins with a key, and then carries secrets');
    const addressed = splitCredit(decrypt(this.#key, payload));
    if (!addressed) throw new Refusal('invalid', 'Begin with the name of the recipient, as in "ann: hello"');
    await this.#neighbour?.tell(addressed.name, addressed.text);
  }

  show(from: string, text: string, onWritten?: () => void): void {
    const key = this.#key;
    if (!key) return;
    const frames = credited(from, this.gonzo.edge.foldLines(text), MAX_SECRET_BYTES).map((part) =>
      encode('secret', encrypt(key, part)),
    );
    this.#pacer.send(frames, onWritten);
  }

  refuse(refusal: Refusal): void {
    if (this.#key) this.notice(refusal.message);
    else this.connection.close(refusal);
  }

  farewell(): void {
    this.connection.send(encode('terminate'));
  }

  notice(text: string): void {
    this.show(SERVER_NAME, text);
  }

  closed(): void {
    this.#neighbour?.post.ended(this);
  }

  #begin(neighbour: GonzoSession, key: Buffer): void {
    this.#key = key;
    this.#neighbour = neighbour;
    this.connection.admit();
    neighbour.post.began(this);
  }
}
