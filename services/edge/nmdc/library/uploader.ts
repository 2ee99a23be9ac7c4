// One client's connection with the library: the handshake, then one download after another.

import { type Bytes, type Connection, type Decoder, malformed, type Pages, type Peer } from '@partyline/edge-kit';
import { contactKey, presence, Refusal, type SessionInfo } from '@partyline/model';
import { addressGroup } from '@partyline/runtime';
import { type Nick, type PeerCommand, type PeerReply, type PeerRequest, requireKey } from '../codec/index.ts';
import type { Hub } from '../hub.ts';
import type { Catalog } from './catalog.ts';

const FEATURES = ['MiniSlots', 'XmlBZList', 'ADCGet', 'TTHL', 'TTHF'];
/** COMPAT: DC++ and ncdc go on to their next download only if the error has exactly this text. */
const NOT_AVAILABLE = 'File Not Available';

/** The upload slots of this process. A user can hold one slot, on one connection, until that connection closes. */
export class Slots {
  readonly #holders = new Map<string, { connection: object; address: string }>();

  constructor(
    readonly total: number,
    private readonly perAddress = total,
  ) {}

  get free(): number {
    return this.total - this.#holders.size;
  }

  take(userId: string, from: string, connection: object): boolean {
    const address = addressGroup(from);
    const held = [...this.#holders.values()].filter((holder) => holder.address === address).length;
    if (!this.#holders.has(userId) && this.free > 0 && held < this.perAddress)
      this.#holders.set(userId, { connection, address });
    return this.#holders.get(userId)?.connection === connection;
  }

  release(connection: object): void {
    for (const [userId, holder] of this.#holders) if (holder.connection === connection) this.#holders.delete(userId);
  }
}

/** What the library's connections share. */
export interface LibraryContext {
  hub: Hub;
  catalog: Catalog;
  slots: Slots;
}

type DownloadCommand = PeerCommand<'ADCGET' | 'UGetBlock' | 'Get'>;

/** Each stage is named for what the library awaits. */
type Stage = 'MyNick' | 'Lock' | 'Key' | 'request';

export class Uploader implements Peer<PeerRequest> {
  readonly decoder: Decoder<PeerRequest>;
  readonly #idle: NodeJS.Timeout;
  #stage: Stage = 'MyNick';
  #greeted = false;
  #nameTag = '';
  /** The data that `$Get` has asked for, which waits here for `$Send`. */
  #pendingPages: Pages | undefined;

  constructor(
    private readonly context: LibraryContext,
    private readonly connection: Connection,
  ) {
    const { codec, edge } = context.hub;
    this.decoder = codec.peerDecoder();
    this.#idle = setTimeout(() => connection.close(), edge.settings.libraryIdleSeconds * 1000);
  }

  /** Sends the library's nick and lock, once. `hubAddress` tells a client that we dialled which hub we come from. */
  greet(hubAddress?: string): void {
    if (!this.#greeted) this.#send({ kind: 'greeting', nick: this.context.hub.nick, hubAddress });
    this.#greeted = true;
  }

  handle(request: PeerRequest): void | Promise<void> {
    switch (request.kind) {
      case 'keepAlive':
      case 'Supports':
        return;
      case 'MyNick':
        this.#advance('MyNick', 'Lock');
        return this.#identify(request.nick);
      case 'Lock':
        this.#advance('Lock', 'Key');
        return this.#send({ kind: 'negotiation', features: FEATURES, lock: request.lock });
      case 'Direction':
        if (!request.downloads) throw new Refusal('unsupported', 'The library downloads nothing');
        return;
      case 'Key':
        requireKey(request.key);
        this.#advance('Key', 'request');
        return this.connection.admit();
      case 'ADCGET':
      case 'UGetBlock':
      case 'Get':
        this.#advance('request', 'request');
        return this.#answer(request);
      case 'Send':
        return this.#sendPendingPages();
      case 'unknown':
        throw new Refusal('unsupported', `The library does not support ${request.name}`);
      case 'malformed':
        throw malformed(`That ${request.name} is malformed`);
    }
  }

  refuse(refusal: Refusal, { kind }: PeerRequest): void {
    if (refusal.code === 'full') this.#send({ kind: 'MaxedOut' });
    else if (!['not-found', 'invalid', 'forbidden'].includes(refusal.code)) this.connection.close(refusal);
    else this.#send({ kind: kind === 'UGetBlock' ? 'Failed' : 'Error', text: NOT_AVAILABLE });
  }

  farewell({ message }: Refusal): void {
    this.#send({ kind: 'Error', text: message });
  }

  notice(): void {}

  closed(): void {
    clearTimeout(this.#idle);
    this.context.slots.release(this);
  }

  #advance(from: Stage, to: Stage): void {
    if (this.#stage !== from) throw malformed('That command is out of turn');
    this.#stage = to;
    this.#idle.refresh();
  }

  async #identify(nick: Nick): Promise<void> {
    this.#nameTag = contactKey({ name: this.context.hub.codec.name(nick) });
    this.connection.probe.session = await this.#sessionOnHub();
    this.greet();
  }

  /**
   * Returns the client's session on the hub, which may be on another process. It is looked up again for each download,
   * so that a kick or a ban stops downloads too.
   */
  async #sessionOnHub(): Promise<SessionInfo> {
    const { bus, protocol } = this.context.hub.edge;
    const filter = { nameTags: [this.#nameTag], protocol, address: this.connection.address };
    const [session] = (await bus.request(presence.list, filter)).items;
    if (!session) throw new Refusal('not-in-room', 'Log in to the hub first, from this address');
    return session;
  }

  async #answer(request: DownloadCommand): Promise<void> {
    const { catalog, slots } = this.context;
    this.#pendingPages = undefined;
    const { user } = await this.#sessionOnHub();
    const { size, needsSlot, read } = await catalog.open(request);
    const { start, length = size - start } = request;
    if (length < 0 || start + length > size) throw new Refusal('invalid', 'That range is not in the file');
    if (this.connection.closed) return;
    if (needsSlot && !slots.take(user.id, this.connection.address, this)) throw new Refusal('full', 'No slot is free');

    this.#pendingPages = read(start, start + length);
    if (request.kind === 'Get') return this.#send({ kind: 'FileLength', length: size });
    if (request.kind === 'ADCGET') this.#send({ kind: 'ADCSND', subject: request.subject, start, length });
    else this.#send({ kind: 'Sending', length });
    await this.#sendPendingPages();
  }

  async #sendPendingPages(): Promise<void> {
    const pages = this.#pendingPages;
    if (!pages) throw malformed('Send $Get first');
    this.#pendingPages = undefined;
    await this.connection.sendPages(this.#keepingAlive(pages));
  }

  async *#keepingAlive(pages: Pages): AsyncGenerator<Bytes> {
    try {
      for await (const page of pages) {
        this.#idle.refresh();
        yield page;
      }
    } catch (error) {
      // No reason is sent, because the client would take it for bytes of the file.
      this.connection.close();
      throw error;
    }
  }

  #send(reply: PeerReply): void {
    this.connection.send(this.context.hub.codec.encodeForPeer(reply));
  }
}
