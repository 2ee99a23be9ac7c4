import type { Connection, Decoder, Edge, Lobby, LobbyListener, Peer } from '@partyline/edge-kit';
import { Refusal, type RoomEventOf, SERVER_NAME } from '@partyline/model';
import type { Codec, Reply, Request } from './codec.ts';
import type { Settings } from './settings.ts';
import { endingLinesOnSilence } from './silence.ts';

/** What all sessions of the edge share. */
export interface Linechat {
  edge: Edge<Settings>;
  codec: Codec;
  /** Encodes a room's message. The work is done once, however many sessions send the result. */
  encodePublic(event: RoomEventOf<'message'>): Buffer;
}

type State = { stage: 'loggedOut' } | { stage: 'loggedIn'; lobby: Lobby };

/** One client's connection. It turns requests into commands for the core, and the lobby's events into replies. */
export class LinechatSession implements Peer<Request> {
  readonly decoder: Decoder<Request>;
  #state: State = { stage: 'loggedOut' };

  constructor(
    private readonly linechat: Linechat,
    private readonly connection: Connection,
  ) {
    const decoder = linechat.codec.decoder();
    this.decoder = linechat.edge.settings.lenient ? endingLinesOnSilence(decoder, connection) : decoder;
    // People type this protocol by hand, so they get more time to log in.
    connection.waitForPerson();
  }

  handle(request: Request): Promise<void> | undefined {
    if (request.kind === 'blank') return undefined;
    if (request.kind !== 'public' || this.#state.stage !== 'loggedIn') return this.#answer(request);
    // A successful PUB has no answer. `track` lets the next line go ahead, so that messages are stored in batches.
    this.connection.track(this.#state.lobby.say(request.text), request);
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

  /**
   * Carries out a request and answers it. Answers carry no request number, so it first waits for any PUB that is still
   * being stored, whose refusal must come first.
   */
  async #answer(request: Request): Promise<void> {
    await this.connection.settled();
    if (request.kind === 'wrong') throw new Refusal('malformed', request.problem);
    if (this.#state.stage === 'loggedOut') {
      if (request.kind !== 'login') throw new Refusal('forbidden', 'Log in first, with LOGIN and a name');
      return this.#logIn(request.name, request.deaf);
    }

    const { session, seat } = this.#state.lobby;
    switch (request.kind) {
      case 'list':
        return this.#send({ kind: 'users', names: [...seat.occupants.values()].map(({ user }) => user.name) });
      case 'login':
        await session.rename(request.name);
        return this.#send({ kind: 'ok' });
      case 'private':
        await session.tell({ name: request.to }, request.text);
        return this.#send({ kind: 'ok' });
    }
  }

  /** Signs in as a guest and enters the lobby. A `deaf` client is sent nobody's messages, public or direct. */
  async #logIn(name: string, deaf = false): Promise<void> {
    const { edge, codec, encodePublic } = this.linechat;
    // A direct message counts as delivered at `delivery.done`, which is called once the system has taken the bytes.
    const told: LobbyListener['told'] = ({ message }, delivery) =>
      this.connection.send(
        codec.encode({ kind: 'private', from: message.from.name, text: edge.foldLines(message.text) }),
        delivery.done,
      );

    const session = await edge.signIn(this.connection, { guest: name, reachable: !deaf });
    const lobby = await edge.enterLobby(session, edge.settings.room, {
      entered: () => {
        this.#send({ kind: 'ok' });
        this.#send({ kind: 'greeting', text: edge.settings.greeting });
      },
      said: (event, own) => {
        if (!own && !deaf) this.connection.send(encodePublic(event));
      },
      told: deaf ? undefined : told,
    });
    this.#state = { stage: 'loggedIn', lobby };
  }

  #send(reply: Reply): void {
    this.connection.send(this.linechat.codec.encode(reply));
  }
}
