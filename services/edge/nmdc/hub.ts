import { type Edge, encodeEach, encodeOnce } from '@partyline/edge-kit';
import { nameTag, type Occupant, type RoomEventOf, SERVER_NAME, type Topic, topic } from '@partyline/model';
import type { Codec, Nick } from './codec/index.ts';
import type { LibraryUser } from './library/index.ts';
import { infoOf } from './profile.ts';
import type { Broadcast } from './relay.ts';
import type { NmdcSession } from './session.ts';
import type { Settings } from './settings.ts';

/** What all sessions of the edge share. */
export class Hub {
  /** Those of this process who are online. */
  readonly clients = new Set<NmdcSession>();
  readonly broadcasts: Topic<Broadcast>;
  /** Of notices and of the library. No user can take it. */
  readonly nick: Nick;
  library: LibraryUser | undefined;

  constructor(
    readonly edge: Edge<Settings>,
    readonly codec: Codec,
  ) {
    this.broadcasts = topic(`nmdc.hub.${nameTag(edge.settings.room)}`);
    this.nick = codec.nick(SERVER_NAME);
  }

  /** As everyone but its author reads it. */
  readonly encodeChat = encodeOnce(({ message }: RoomEventOf<'message'>) =>
    this.codec.encode({ kind: 'chat', from: this.codec.nick(message.from.name), text: message.text }),
  );

  /** As most others read it. A change makes a new occupant, so the result stays true. */
  readonly encodeInfo = encodeEach((person: Occupant) =>
    this.codec.encode({ kind: 'MyINFO', nick: this.codec.nick(person.user.name), info: infoOf(person) }),
  );

  libraryNamed(nick: Nick): LibraryUser | undefined {
    return nick === this.nick ? this.library : undefined;
  }
}
