import type { Connection, Decoder, Edge, Lobby, LobbyListener, Peer } from '@partyline/edge-kit';
import { Refusal, type RoomEventOf, SERVER_NAME } from '@partyline/model';
import type { Codec, Reply, Request } from './codec.ts';
import type { Settings } from './settings.ts';
import { endingLinesOnSilence } from './silence.ts';

/** What all sessions of the edge share. */
export interface Linechat {
  edge: Edge<Settings>;
  codec: Codec;
  encodePublic(event: RoomEventOf<'message'>): Buffer;
}

export class LinechatSession implements Peer<Request> {
  readonly decoder: Decoder<Request>;
  #lobby: Lobby | undefined;

  constructor(
    private readonly linechat: Linechat,
    private readonly connection: Connection,
  ) {
    const decoder = linechat.codec.decoder();
    this.decoder = linechat.edge.settings.lenient ? endingLinesOnSilence(decoder, connection) : decoder;
    // People type this protocol by hand.
    connection.waitForPerson();
  }

  handle(request: Request): Promise<void> | undefined {
    if (request.kind === 'blank') return undefined;
    if (request.kind !== 'public' || !this.#lobby) return this.#answer(request);
    this.connection.track(this.#lobby.say(request.text), request);
    return undefined;
  }

  refuse(refusal: Refusal): void {
    this.#send({ kind: 'error', text: refusal.message });
  }

  farewell(reason: Refusal): void {
    this.refuse(reason);
  }

  notice(text: string): void {
    this.#send({ kind: 'public', from: SERVER_NAME, text });
  }

  /** Answers carry no request number, so they must come in the order of the requests. */
  async #answer(request: Request): Promise<void> {
    await this.connection.settled();
    const lobby = this.#lobby;
    if (request.kind === 'wrong') throw new Refusal('malformed', request.problem);
    if (!lobby) {
      if (request.kind !== 'login') throw new Refusal('forbidden', 'Log in first, with LOGIN and a name');
      return this.#logIn(request.name, request.deaf);
    }
    if (request.kind === 'list') {
      return this.#send({ kind: 'users', names: [...lobby.seat.occupants.values()].map(({ user }) => user.name) });
    }
    if (request.kind === 'login') await lobby.session.rename(request.name);
    if (request.kind === 'private') await lobby.session.tell({ name: request.to }, request.text);
    this.#send({ kind: 'ok' });
  }

  async #logIn(name: string, deaf = false): Promise<void> {
    const { edge, codec, encodePublic } = this.linechat;
    const told: LobbyListener['told'] = ({ message }, delivery) =>
      this.connection.send(
        codec.encode({ kind: 'private', from: message.from.name, text: edge.foldLines(message.text) }),
        delivery.done,
      );

    const session = await edge.signIn(this.connection, { guest: name, reachable: !deaf });
    this.#lobby = await edge.enterLobby(session, edge.settings.room, {
      entered: () => {
        this.#send({ kind: 'ok' });
        this.#send({ kind: 'greeting', text: edge.settings.greeting });
      },
      said: (event, own) => {
        if (!own && !deaf) this.connection.send(encodePublic(event));
      },
      told: deaf ? undefined : told,
    });
  }

  #send(reply: Reply): void {
    this.connection.send(this.linechat.codec.encode(reply));
  }
}
