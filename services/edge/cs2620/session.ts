import type { Connection, Edge, Peer, Session } from '@partyline/edge-kit';
import { accounts, Refusal, requireRight, SERVER_NAME, type User } from '@partyline/model';
import { encodeLetter, encodeResponse } from './codec/replies.ts';
import { Op, type Request, requestDecoder } from './codec/requests.ts';
import { Mail } from './mail.ts';
import { Pushes } from './pushes.ts';
import type { Settings } from './settings.ts';

interface Login {
  session: Session;
  mail: Mail;
  pushes: Pushes;
}

export class Cs2620Session implements Peer<Request> {
  readonly decoder = requestDecoder();
  #login: Login | undefined;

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
    if (this.#login) this.connection.send(encodeLetter(this.edge.settings.dialect, letter));
  }

  closed(): void {
    this.#login?.pushes.stop();
  }

  get #current(): Login {
    if (!this.#login) throw new Refusal('forbidden', 'Log in first');
    return this.#login;
  }

  /** A success has a status text or data, never both. */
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
        return this.#current.mail.listAccounts(request);
      case 'send':
        return this.#current.mail.send(request);
      case 'read':
        return this.#current.mail.read(request);
      case 'deleteMessages':
        await this.#current.mail.remove(request.ids);
        return 'messages deleted.';
      default:
        await this.#deleteAccount(this.#current.session.user);
        return 'account deleted.';
    }
  }

  async #createAccount(name: string, digest: string): Promise<User> {
    const { id, role } = await this.edge.register(this.connection, { name, digest });
    return { id, name, role };
  }

  async #deleteAccount(user: User): Promise<void> {
    // Removing an account and registering it again would set its password.
    requireRight(user, 'changeOwnPassword');
    if (!this.edge.runtime.registrationOpen) throw new Refusal('forbidden', 'Ask an operator to remove an account');
    // First, or the removal would close this connection before it has its answer.
    await this.#logOut();
    await this.edge.bus.request(accounts.remove, { id: user.id });
  }

  async #logIn(account: User): Promise<string> {
    const { edge, connection } = this;
    await this.#logOut();
    const session = await edge.signIn(connection, { account });
    const login = { session, mail: new Mail(edge, session), pushes: new Pushes(edge, connection, session) };
    this.#login = login;
    try {
      await login.pushes.start();
      return `logged in as '${session.user.name}'. unread messages: ${await login.mail.countUnread()}.`;
    } catch (error) {
      await this.#logOut();
      throw error;
    }
  }

  async #logOut(): Promise<void> {
    const login = this.#login;
    this.#login = undefined;
    this.connection.attach(undefined);
    login?.pushes.stop();
    await login?.session.close();
  }
}
