import type { Unsubscribe } from '@partyline/bus';
import { type Connection, type Decoder, oneLine, type Peer, TokenBucket } from '@partyline/edge-kit';
import { Refusal } from '@partyline/model';
import { addressGroup, mayTellAddress, packageVersion } from '@partyline/runtime';
import { isLowId, PLAIN } from './codec/fields.ts';
import type { Unreadable } from './codec/packets.ts';
import { type Login, type Request, replies } from './codec/server.ts';
import { logIn, type OnlineClient } from './login.ts';
import { callbacks, idOf, type Server } from './server.ts';

const OFFERS_PER_COMMAND = 200;

type Frame = Request | Unreadable;
type Of<Kind> = Extract<Request, { kind: Kind }>;

type State = { stage: 'login' } | { stage: 'online'; client: OnlineClient };

/** One client's connection to the server. */
export class Ed2kSession implements Peer<Frame> {
  readonly decoder: Decoder<Frame>;
  #dialect = PLAIN;
  #state: State = { stage: 'login' };
  #stopCallbacks: Unsubscribe | undefined;
  #searches: TokenBucket | undefined;
  #offersLeftOut = 0;

  constructor(
    private readonly server: Server,
    private readonly connection: Connection,
  ) {
    this.decoder = server.decoder();
  }

  handle(request: Frame): Promise<void> | void {
    const state = this.#state;
    if (request.kind === 'unreadable') throw request.refusal;
    if (state.stage === 'login') {
      if (request.kind !== 'login') throw new Refusal('forbidden', 'Log in first');
      return this.#logIn(request);
    }
    const { client } = state;
    switch (request.kind) {
      case 'login':
        throw new Refusal('conflict', 'You are logged in already');
      case 'offer':
        return this.#offer(client, request);
      case 'search':
        return this.#search(client, request);
      // The first answer to a search held all the results, so there are never more.
      case 'moreResults':
        return this.connection.send(replies.results([], this.#dialect));
      case 'sources':
        return this.#findSources(client, request);
      case 'callback':
        return this.#callBack(client, request);
      case 'servers':
        return this.#listServers(client);
      case 'disconnect':
        return this.connection.close();
    }
  }

  refuse(refusal: Refusal, request: Frame): void {
    if (this.#state.stage === 'online') {
      this.farewell(refusal);
      // A refused search gets empty results, because a client shows that it is searching until some come.
      this.connection.send(request.kind === 'search' ? replies.results([], this.#dialect) : replies.rejected());
    } else {
      this.connection.close(refusal);
    }
  }

  farewell(reason: Refusal): void {
    this.notice(`ERROR: ${oneLine(reason.message)}`);
  }

  notice(text: string): void {
    this.connection.send(replies.message(text, this.#dialect));
  }

  closed(): void {
    this.server.online.delete(this.connection);
    this.#stopCallbacks?.();
    if (this.#state.stage !== 'online') return;
    const { lane, edge } = this.server;
    lane
      .send('leave', { sharerId: this.#state.client.sharerId })
      .catch((error) => edge.runtime.report(error, 'ending offers'));
  }

  async #logIn(login: Login): Promise<void> {
    const { server, connection } = this;
    const { bus, settings } = server.edge;
    this.#dialect = login.dialect;
    const client = await logIn(server, connection, login);
    this.#state = { stage: 'online', client };
    // The connection may have closed during the login, when `closed` had no entry in the index to remove yet.
    if (connection.closed) return this.closed();

    this.notice(`server version ${packageVersion()} (Partyline)`);
    if (settings.greeting) this.notice(settings.greeting);
    if (!client.reachable) {
      this.notice(`WARNING: You have a low ID, since you cannot be reached at ${client.address} port ${client.port}.`);
      this.#stopCallbacks = bus.subscribe(callbacks(client.number), (caller) =>
        connection.send(replies.callbackRequested(caller)),
      );
    }
    server.online.add(connection);
    connection.send(replies.idChange(idOf(client)));
    const { sharers, offers } = await server.totals();
    connection.send(replies.status(sharers, offers));
    this.#sendIdentification(client);
  }

  #sendIdentification({ ownId }: OnlineClient): void {
    const { userHash, server } = this.server.identity('server', ownId);
    this.connection.send(replies.identification(userHash, server, this.server.description, this.#dialect));
  }

  async #listServers(client: OnlineClient): Promise<void> {
    this.connection.send(replies.servers(await this.server.otherServers(client)));
    this.#sendIdentification(client);
  }

  /** Adds files to the index. Clients also send an empty offer as a keep-alive. */
  async #offer({ sharerId }: OnlineClient, { offers, unusable }: Of<'offer'>): Promise<void> {
    const { softFiles, hardFiles } = this.server.edge.settings;
    const maxOffers = Math.min(softFiles, hardFiles);
    if (unusable > 0)
      this.notice(`WARNING: ${unusable} of your files lack a name or a possible size, and are left out.`);
    for (let at = 0; at < offers.length && !this.connection.closed; at += OFFERS_PER_COMMAND) {
      const some = offers.slice(at, at + OFFERS_PER_COMMAND);
      const { held, leftOut } = await this.server.lane.send('offer', { sharerId, offers: some, maxOffers });
      if (leftOut > 0 && this.#offersLeftOut === 0) {
        this.notice(`WARNING: This server lists at most ${maxOffers} of your files.`);
      }
      this.#offersLeftOut += leftOut;
      if (held + this.#offersLeftOut > hardFiles) {
        this.connection.close(new Refusal('too-large', `You may offer at most ${hardFiles} files`));
      }
    }
  }

  async #search(client: OnlineClient, { query }: Of<'search'>): Promise<void> {
    const { runtime, settings } = this.server.edge;
    const { searchesPerMinute, results } = settings;
    this.#searches ??= new TokenBucket(searchesPerMinute / 60, searchesPerMinute);
    const shared = this.server.searches.of(addressGroup(client.address));
    if (runtime.settings.rateLimits && !(this.#searches.take() && shared.take())) {
      throw new Refusal('rate-limited', `You can search at most ${searchesPerMinute} times a minute`);
    }
    const files = await this.server.search(query, results, this.#dialect, client);
    await this.connection.sendPages([replies.results(files, this.#dialect)]);
  }

  async #findSources(client: OnlineClient, { hash, size }: Of<'sources'>): Promise<void> {
    const [sources = []] = await this.server.sources([{ hash, size }], client);
    this.connection.send(replies.sources(hash, sources));
  }

  /** Asks a client with a low ID to connect to this one, at the address and port that passed the high-ID check. */
  async #callBack(client: OnlineClient, { id }: Of<'callback'>): Promise<void> {
    const called = client.reachable && isLowId(id) ? await this.server.sharer(id) : null;
    if (!called || called.reachable || !mayTellAddress(client.address, called.address))
      this.connection.send(replies.callbackFailed());
    else this.server.edge.bus.publish(callbacks(id), { id: idOf(client), port: client.port });
  }
}
