import type { Connection, Edge, Peer, Session } from '@partyline/edge-kit';
import { accounts, Refusal, requireRight, SERVER_NAME, type User } from '@partyline/model';
import { encodeLetter, encodeResponse } from './codec/replies.ts';
import { Op, type Request, requestDecoder } from './codec/requests.ts';
import { Mail } from './mail.ts';
import { Pushes } from './pushes.ts';
import type { Settings } from './settings.ts';

interface LoggedIn {
  stage: 'loggedIn';
  session: Session;
  mail: Mail;
  pushes: Pushes;
}

type State = { stage: 'loggedOut' } | LoggedIn;

export class Cs2620Session implements Peer<Request> {
  readonly decoder = requestDecoder();
  #state: State = { stage: 'loggedOut' };

  constructor(
    private readonly edge: Edge<Settings>,
    private readonly connection: Connection,
  ) {
    connection.waitForPerson();
  }

  async handle(request: Request): Promise<void> {
    if (request.kind === 'quit') return this.connection.close();
    const result = await this.#perform(request);
    const [status, data] = typeof result === 'string' ? [result] : ['', result];
    this.connection.send(encodeResponse(Op[request.kind], true, status, data));
  }

  refuse(refusal: Refusal, request: Request): void {
    this.connection.send(encodeResponse(Op[request.kind], false, refusal.message));
  }

  farewell(reason: Refusal): void {
    if (reason.code !== 'malformed') this.notice(reason.message);
  }

  notice(text: string): void {
    const letter = { number: 0, from: SERVER_NAME, text, at: Date.now() };
    if (this.#state.stage === 'loggedIn') this.connection.send(encodeLetter(this.edge.settings.dialect, letter));
  }

  closed(): void {
    if (this.#state.stage === 'loggedIn') this.#state.pushes.stop();
  }

  #requireLogin(): LoggedIn {
    if (this.#state.stage !== 'loggedIn') throw new Refusal('forbidden', 'Log in first');
    return this.#state;
  }

  /**
   * Carries out a request. Returns either the status text or the data of its response, since a success never has both.
   */
  async #perform(request: Request): Promise<string | Buffer> {
    switch (request.kind) {
      case 'login': {
        const proof = { scheme: 'sha256-digest', digest: request.digest.toLowerCase() } as const;
        return this.#logIn((await this.edge.authenticate(this.connection, request.name, proof)).user);
      }
      case 'createAccount':
        return this.#logIn(await this.#createAccount(request.name, request.digest.toLowerCase()));
      case 'checkName':
        await this.edge.bus.request(accounts.get, { name: request.name });
        return 'username exists.';
      case 'listAccounts':
        return this.#requireLogin().mail.listAccounts(request);
      case 'send':
        return this.#requireLogin().mail.send(request);
      case 'read':
        return this.#requireLogin().mail.read(request);
      case 'deleteMessages':
        await this.#requireLogin().mail.remove(request.ids);
        return 'messages deleted.';
      default:
        await this.#deleteAccount(this.#requireLogin().session.user);
        return 'account deleted.';
    }
  }

  async #createAccount(name: string, digest: string): Promise<User> {
    const { id, role } = await this.edge.register(this.connection, { name, digest });
    return { id, name, role };
  }

  async #deleteAccount(user: User): Promise<void> {
    // Deleting an account and registering it again amounts to changing its password, so it takes the same right.
    requireRight(user, 'changeOwnPassword');
    if (!this.edge.runtime.registrationOpen) throw new Refusal('forbidden', 'Ask an operator to remove an account');
    // Logging out comes first, or the removal would close this connection before the response is sent.
    await this.#logOut();
    await this.edge.bus.request(accounts.remove, { id: user.id });
  }

  async #logIn(account: User): Promise<string> {
    const { edge, connection } = this;
    await this.#logOut();
    const session = await edge.signIn(connection, { account });
    const mail = new Mail(edge, session);
    const pushes = new Pushes(edge, connection, session);
    this.#state = { stage: 'loggedIn', session, mail, pushes };
    try {
      await pushes.start();
      return `logged in as '${session.user.name}'. unread messages: ${await mail.countUnread()}.`;
    } catch (error) {
      await this.#logOut();
      throw error;
    }
  }

  async #logOut(): Promise<void> {
    const previous = this.#state;
    this.#state = { stage: 'loggedOut' };
    this.connection.attach(undefined);
    if (previous.stage === 'loggedOut') return;
    previous.pushes.stop();
    await previous.session.close();
  }
}
