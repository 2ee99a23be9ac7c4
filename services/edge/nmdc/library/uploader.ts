// One client's connection with the library: the handshake, then one download after another.

import { type Bytes, type Connection, type Decoder, malformed, type Pages, type Peer } from '@partyline/edge-kit';
import { contactKey, presence, Refusal, type SessionInfo } from '@partyline/model';
import { type Nick, type PeerCommand, type PeerReply, type PeerRequest, requireKey } from '../codec/index.ts';
import type { Hub } from '../hub.ts';
import type { Catalog } from './catalog.ts';
import type { Slots } from './slots.ts';

const FEATURES = ['MiniSlots', 'XmlBZList', 'ADCGet', 'TTHL', 'TTHF'];
/** COMPAT: DC++ and ncdc go on to their next download only after these very words. */
const NOT_AVAILABLE = 'File Not Available';

/** What the library's connections share. */
export interface Shelf {
  hub: Hub;
  catalog: Catalog;
  slots: Slots;
}

type Download = PeerCommand<'ADCGET' | 'UGetBlock' | 'Get'>;

/** Each stage is named for what the library awaits. */
type Stage = 'MyNick' | 'Lock' | 'Key' | 'request';

export class Uploader implements Peer<PeerRequest> {
  readonly decoder: Decoder<PeerRequest>;
  readonly #idle: NodeJS.Timeout;
  #stage: Stage = 'MyNick';
  #greeted = false;
  #nameTag = '';
  /** What `$Get` has asked for, until `$Send`. */
  #promised: Pages | undefined;

  constructor(
    private readonly shelf: Shelf,
    private readonly connection: Connection,
  ) {
    const { codec, edge } = shelf.hub;
    this.decoder = codec.peerDecoder();
    this.#idle = setTimeout(() => connection.close(), edge.settings.libraryIdleSeconds * 1000);
  }

  /** `hubAddress` tells someone who is dialled which hub has sent us. */
  greet(hubAddress?: string): void {
    if (!this.#greeted) this.#send({ kind: 'greeting', nick: this.shelf.hub.nick, hubAddress });
    this.#greeted = true;
  }

  handle(request: PeerRequest): void | Promise<void> {
    switch (request.kind) {
      case 'keepAlive':
      case 'Supports':
        return;
      case 'MyNick':
        this.#advance('MyNick', 'Lock');
        return this.#recognize(request.nick);
      case 'Lock':
        this.#advance('Lock', 'Key');
        return this.#send({ kind: 'terms', features: FEATURES, lock: request.lock });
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
        return this.#keepPromise();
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
    this.shelf.slots.release(this);
  }

  #advance(from: Stage, to: Stage): void {
    if (this.#stage !== from) throw malformed('That command is out of turn');
    this.#stage = to;
    this.#idle.refresh();
  }

  async #recognize(nick: Nick): Promise<void> {
    this.#nameTag = contactKey({ name: this.shelf.hub.codec.name(nick) });
    this.connection.probe.session = await this.#sessionOnHub();
    this.greet();
  }

  /** The hub connection may be on another process. Asked at each download, so that a kick or a ban holds here too. */
  async #sessionOnHub(): Promise<SessionInfo> {
    const { bus, protocol } = this.shelf.hub.edge;
    const filter = { nameTags: [this.#nameTag], protocol, address: this.connection.address };
    const [session] = (await bus.request(presence.list, filter)).items;
    if (!session) throw new Refusal('not-in-room', 'Log in to the hub first, from this address');
    return session;
  }

  async #answer(request: Download): Promise<void> {
    const { catalog, slots } = this.shelf;
    this.#promised = undefined;
    const { user } = await this.#sessionOnHub();
    const { size, needsSlot, read } = await catalog.open(request);
    const { start, length = size - start } = request;
    if (length < 0 || start + length > size) throw new Refusal('invalid', 'That range is not in the file');
    if (this.connection.closed) return;
    if (needsSlot && !slots.take(user.id, this.connection.address, this)) throw new Refusal('full', 'No slot is free');

    this.#promised = read(start, start + length);
    if (request.kind === 'Get') return this.#send({ kind: 'FileLength', length: size });
    if (request.kind === 'ADCGET') this.#send({ kind: 'ADCSND', subject: request.subject, start, length });
    else this.#send({ kind: 'Sending', length });
    await this.#keepPromise();
  }

  async #keepPromise(): Promise<void> {
    const pages = this.#promised;
    if (!pages) throw malformed('Send $Get first');
    this.#promised = undefined;
    await this.connection.sendPages(this.#watched(pages));
  }

  async *#watched(pages: Pages): AsyncGenerator<Bytes> {
    try {
      for await (const page of pages) {
        this.#idle.refresh();
        yield page;
      }
    } catch (error) {
      // Without a word, which would be taken for bytes of the file.
      this.connection.close();
      throw error;
    }
  }

  #send(reply: PeerReply): void {
    this.connection.send(this.shelf.hub.codec.encodeForPeer(reply));
  }
}
