import { type Edge, encodeOnce } from '@partyline/edge-kit';
import type { Occupant, RoomEventOf } from '@partyline/model';
import type { Codec, Nick, Request } from './codec/index.ts';
import { infoOf } from './profile.ts';
import type { NmdcSession } from './session.ts';
import type { Settings } from './settings.ts';

/** What all sessions of the edge share. */
export class Hub {
  readonly #encodedInfos = new WeakMap<Occupant, Buffer>();

  constructor(
    readonly edge: Edge<Settings>,
    readonly codec: Codec,
    readonly dispatch: (client: NmdcSession, request: Request) => void | Promise<void>,
  ) {}

  /** As everyone but its author reads it. */
  readonly encodeChat = encodeOnce(({ message }: RoomEventOf<'message'>) =>
    this.codec.encode({ kind: 'chat', from: this.codec.nick(message.from.name), text: message.text }),
  );

  /** As everyone but that person reads it. A change makes a new occupant, so the result stays true. */
  encodeInfo(person: Occupant): Buffer {
    const encoded = this.#encodedInfos.get(person) ?? this.encodeInfoAs(this.codec.nick(person.user.name), person);
    this.#encodedInfos.set(person, encoded);
    return encoded;
  }

  encodeInfoAs(nick: Nick, person: Occupant): Buffer {
    return this.codec.encode({ kind: 'MyINFO', nick, info: infoOf(person) });
  }
}
