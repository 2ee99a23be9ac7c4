import { type Connection, malformed, type Peer } from '@partyline/edge-kit';
import { type Refusal, SERVER_USER } from '@partyline/model';
import { AnyFormDecoder, Control, FIRST_ID, type Frame } from './codec.ts';
import { type Chat4200, Member } from './member.ts';

export class Chat4200Session implements Peer<Frame> {
  readonly decoder: AnyFormDecoder;
  #member: Member | undefined;

  constructor(
    private readonly chat4200: Chat4200,
    private readonly connection: Connection,
  ) {
    this.decoder = new AnyFormDecoder(chat4200.forms);
    // A client may connect before it asks its user for a name.
    connection.waitForPerson();
  }

  handle(frame: Frame): void | Promise<void> {
    const { connection } = this;
    const { control, items } = frame;
    const member = this.#member;
    const item = items.length === 1 ? items[0] : undefined;
    if (!member) {
      if (control !== Control.join || !item) throw malformed('The first frame must be a join');
      return this.#join(item.payload);
    }
    if (control === Control.users) return member.listUsers();
    if (control === Control.leave) return this.#leave(member);
    if (!item || (control !== Control.direct && control !== Control.broadcast)) {
      return connection.close(malformed('That frame is not allowed here'));
    }
    // The specification's own examples send a direct message as a broadcast with an id.
    const direct = control === Control.direct || item.id >= FIRST_ID;
    return connection.track(direct ? member.tell(item) : member.lobby.say(item.payload), frame);
  }

  /** There is no error frame. */
  refuse(refusal: Refusal): void {
    if (this.#member) this.#member.show(Control.direct, SERVER_USER, refusal.message);
    else this.connection.close();
  }

  farewell(reason: Refusal): void {
    if (reason.code !== 'malformed') this.#member?.show(Control.direct, SERVER_USER, reason.message);
    this.#member?.flush();
  }

  notice(text: string): void {
    this.#member?.show(Control.broadcast, SERVER_USER, text);
  }

  closed(): void {
    this.#member?.close();
  }

  async #join(name: string): Promise<void> {
    const { edge, forms } = this.chat4200;
    const session = await edge.signIn(this.connection, { guest: name, numberIfTaken: true });
    await edge.enterLobby(session, edge.settings.room, {
      entered: (lobby) => {
        this.#member = new Member(this.chat4200, this.decoder.form ?? forms.text, this.connection, lobby);
        this.#member.listUsers();
      },
      arrived: ({ user }) => this.#member?.showArrival(user),
      departed: ({ user }) => this.#member?.showDeparture(user),
      renamed: (user, previous) => {
        this.#member?.showDeparture(previous);
        this.#member?.showArrival(user);
      },
      said: ({ message }) => this.#member?.showSaid(message),
      told: ({ message }, { done }) => this.#member?.show(Control.direct, message.from, message.text, done),
    });
  }

  async #leave(member: Member): Promise<void> {
    await this.connection.settled();
    member.showDeparture(member.lobby.session.user);
    member.flush();
    this.connection.close();
  }
}
