import { type Connection, malformed, type Peer } from '@partyline/edge-kit';
import { type Refusal, SERVER_USER } from '@partyline/model';
import { AnyFormDecoder, Control, FIRST_ID, type Frame } from './codec.ts';
import { type Chat4200, Member } from './member.ts';

type State = { stage: 'awaitingJoin' } | { stage: 'joined'; member: Member };

export class Chat4200Session implements Peer<Frame> {
  readonly decoder: AnyFormDecoder;
  #state: State = { stage: 'awaitingJoin' };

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
    const item = items.length === 1 ? items[0] : undefined;
    if (this.#state.stage === 'awaitingJoin') {
      if (control !== Control.join || !item) throw malformed('The first frame must be a join');
      return this.#join(item.payload);
    }
    const { member } = this.#state;
    if (control === Control.users) return member.listUsers();
    if (control === Control.leave) return this.#leave(member);
    if (!item || (control !== Control.direct && control !== Control.broadcast)) {
      return connection.close(malformed('That frame is not allowed here'));
    }
    // The specification's own examples send a direct message as a broadcast with an id.
    const direct = control === Control.direct || item.id >= FIRST_ID;
    return connection.track(direct ? member.tell(item) : member.lobby.say(item.payload), frame);
  }

  /**
   * The protocol has no error frame, so a refusal is a direct message from the server, or else closes the connection.
   */
  refuse(refusal: Refusal): void {
    if (this.#state.stage === 'joined') this.#state.member.show(Control.direct, SERVER_USER, refusal.message);
    else this.connection.close();
  }

  farewell(reason: Refusal): void {
    if (this.#state.stage !== 'joined') return;
    const { member } = this.#state;
    if (reason.code !== 'malformed') member.show(Control.direct, SERVER_USER, reason.message);
    member.flush();
  }

  notice(text: string): void {
    if (this.#state.stage === 'joined') this.#state.member.show(Control.broadcast, SERVER_USER, text);
  }

  closed(): void {
    if (this.#state.stage === 'joined') this.#state.member.close();
  }

  async #join(name: string): Promise<void> {
    const { edge, forms } = this.chat4200;
    const session = await edge.signIn(this.connection, { guest: name, numberIfTaken: true });
    let member: Member | undefined;
    await edge.enterLobby(session, edge.settings.room, {
      entered: (lobby) => {
        member = new Member(this.chat4200, this.decoder.form ?? forms.text, this.connection, lobby);
        this.#state = { stage: 'joined', member };
        member.listUsers();
      },
      arrived: ({ user }) => member?.showArrival(user),
      departed: ({ user }) => member?.showDeparture(user),
      renamed: (user, previous) => {
        member?.showDeparture(previous);
        member?.showArrival(user);
      },
      said: ({ message }) => member?.showSaid(message),
      told: ({ message }, { done }) => member?.show(Control.direct, message.from, message.text, done),
    });
  }

  async #leave(member: Member): Promise<void> {
    await this.connection.settled();
    member.showDeparture(member.lobby.session.user);
    member.flush();
    this.connection.close();
  }
}
