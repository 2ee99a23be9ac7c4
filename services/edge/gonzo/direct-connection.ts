import { randomBytes } from 'node:crypto';
import { type Connection, type Edge, malformed, Pacer, type Peer } from '@partyline/edge-kit';
import { Refusal, SERVER_NAME } from '@partyline/model';
import {
  decrypt,
  encode,
  encrypt,
  type Frame,
  KEY_BYTES,
  MAX_SECRET_BYTES,
  namedParts,
  parseKey,
  splitName,
  streamDecoder,
} from './codec.ts';
import type { Settings } from './settings.ts';

/** What a conversation needs of the peer at its other end. */
export interface Neighbour {
  readonly directMessages: { began(conversation: DirectConnection): void; ended(conversation: DirectConnection): void };
  /** Sends a direct message from the neighbour to the user with this name. */
  tell(name: string, text: string): Promise<void>;
}

/** What a conversation needs of the edge. */
export interface DirectConnectionHost {
  edge: Edge<Settings>;
  neighbours: ReadonlyMap<string, Neighbour>;
}

type State = { stage: 'awaitingKey' } | { stage: 'open'; key: Buffer; neighbour: Neighbour };

/**
 * A secret conversation: an encrypted TCP connection that carries all of one neighbour's direct messages. Either side
 * may open it, and that side sends the key in its first frame.
 */
export class DirectConnection implements Peer<Frame> {
  readonly decoder = streamDecoder();
  readonly #pacer: Pacer;
  #state: State = { stage: 'awaitingKey' };

  constructor(
    private readonly gonzo: DirectConnectionHost,
    readonly connection: Connection,
  ) {
    const { settings, runtime } = gonzo.edge;
    // COMPAT: the original client takes each read as exactly one frame.
    this.#pacer = new Pacer(connection, settings.frameGapMs, runtime.settings.limits.backlogBytes);
  }

  /** Makes a key and sends it. This is called when the server has opened the connection. */
  initiate(neighbour: Neighbour): void {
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
    const state = this.#state;
    if (kind !== 'secret' || state.stage !== 'open') {
      throw malformed('A conversation begins with a key, and then carries secrets');
    }
    const addressed = splitName(decrypt(state.key, payload));
    if (!addressed) throw new Refusal('invalid', 'Begin with the name of the recipient, as in "ann: hello"');
    await state.neighbour.tell(addressed.name, addressed.text);
  }

  show(from: string, text: string, onWritten?: () => void): void {
    if (this.#state.stage !== 'open') return;
    const { key } = this.#state;
    const frames = namedParts(from, this.gonzo.edge.foldLines(text), MAX_SECRET_BYTES).map((part) =>
      encode('secret', encrypt(key, part)),
    );
    this.#pacer.send(frames, onWritten);
  }

  refuse(refusal: Refusal): void {
    if (this.#state.stage === 'open') this.notice(refusal.message);
    else this.connection.close(refusal);
  }

  farewell(): void {
    this.connection.send(encode('terminate'));
  }

  notice(text: string): void {
    this.show(SERVER_NAME, text);
  }

  closed(): void {
    if (this.#state.stage === 'open') this.#state.neighbour.directMessages.ended(this);
  }

  #begin(neighbour: Neighbour, key: Buffer): void {
    this.#state = { stage: 'open', key, neighbour };
    this.connection.admit();
    neighbour.directMessages.began(this);
  }
}
