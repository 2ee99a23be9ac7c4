import type { Unsubscribe } from '@partyline/bus';
import { type Connection, type Decoder, oneLine, type Peer, TokenBucket } from '@partyline/edge-kit';
import { Refusal } from '@partyline/model';
import { addressGroup, mayTellAddress, packageVersion } from '@partyline/runtime';
import { isLowId, PLAIN } from './codec/fields.ts';
import type { Unreadable } from './codec/packets.ts';
import { type Login, type Request, replies } from './codec/server.ts';
import { logIn, type Member } from './login.ts';
import { callbacks, idOf, type Server } from './server.ts';

const OFFERS_PER_COMMAND = 200;

type Frame = Request | Unreadable;
type Of<Kind> = Extract<Request, { kind: Kind }>;

/** One client's connection to the server. */
export class Ed2kSession implements Peer<Frame> {
  readonly decoder: Decoder<Frame>;
  #dialect = PLAIN;
  #member: Member | undefined;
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
    const member = this.#member;
    if (request.kind === 'unreadable') throw request.refusal;
    if (!member) {
      if (request.kind !== 'login') throw new Refusal('forbidden', 'Log in first');
      return this.#logIn(request);
    }
    switch (request.kind) {
      case 'login':
        throw new Refusal('conflict', 'You are logged in already');
      case 'offer':
        return this.#offer(member, request);
      case 'search':
        return this.#search(member, request);
      // All results are in the first answer.
      case 'moreResults':
        return this.connection.send(replies.results([], this.#dialect));
      case 'sources':
        return this.#findSources(member, request);
      case 'callback':
        return this.#callBack(member, request);
      case 'servers':
        return this.#listServers(member);
      case 'disconnect':
        return this.connection.close();
    }
  }

  refuse(refusal: Refusal, request: Frame): void {
    if (this.#member) {
      this.farewell(refusal);
      // A client shows that it is searching until results come.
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
    if (!this.#member) return;
    const { lane, edge } = this.server;
    lane
      .send('leave', { sharerId: this.#member.sharerId })
      .catch((error) => edge.runtime.report(error, 'ending offers'));
  }

  async #logIn(login: Login): Promise<void> {
    const { server, connection } = this;
    const { bus, settings } = server.edge;
    this.#dialect = login.dialect;
    const member = await logIn(server, connection, login);
    this.#member = member;
    if (connection.closed) return this.closed();

    this.notice(`server version ${packageVersion()} (Partyline)`);
    if (settings.greeting) this.notice(settings.greeting);
    if (!member.reachable) {
      this.notice(`WARNING: You have a low ID, since you cannot be reached at ${member.address} port ${member.port}.`);
      this.#stopCallbacks = bus.subscribe(callbacks(member.number), (caller) =>
        connection.send(replies.callbackRequested(caller)),
      );
    }
    server.online.add(connection);
    connection.send(replies.idChange(idOf(member)));
    const { sharers, offers } = await server.totals();
    connection.send(replies.status(sharers, offers));
    this.#identify(member);
  }

  #identify({ ownId }: Member): void {
    const { userHash, server } = this.server.identity('server', ownId);
    this.connection.send(replies.identification(userHash, server, this.server.description, this.#dialect));
  }

  async #listServers(member: Member): Promise<void> {
    this.connection.send(replies.servers(await this.server.otherServers(member)));
    this.#identify(member);
  }

  /** An offer of nothing is a keep-alive. */
  async #offer({ sharerId }: Member, { offers, unusable }: Of<'offer'>): Promise<void> {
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

  async #search(member: Member, { query }: Of<'search'>): Promise<void> {
    const { runtime, settings } = this.server.edge;
    const { searchesPerMinute, results } = settings;
    this.#searches ??= new TokenBucket(searchesPerMinute / 60, searchesPerMinute);
    const shared = this.server.searches.of(addressGroup(member.address));
    if (runtime.settings.rateLimits && !(this.#searches.take() && shared.take())) {
      throw new Refusal('rate-limited', `You can search at most ${searchesPerMinute} times a minute`);
    }
    const files = await this.server.search(query, results, this.#dialect, member);
    await this.connection.sendPages([replies.results(files, this.#dialect)]);
  }

  async #findSources(member: Member, { hash, size }: Of<'sources'>): Promise<void> {
    const [sources = []] = await this.server.sources([{ hash, size }], member);
    this.connection.send(replies.sources(hash, sources));
  }

  /** The other client is sent only to the address and port that passed the high-ID check. */
  async #callBack(member: Member, { id }: Of<'callback'>): Promise<void> {
    const called = member.reachable && isLowId(id) ? await this.server.sharer(id) : null;
    if (!called || called.reachable || !mayTellAddress(member.address, called.address))
      this.connection.send(replies.callbackFailed());
    else this.server.edge.bus.publish(callbacks(id), { id: idOf(member), port: member.port });
  }
}
