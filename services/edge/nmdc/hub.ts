import { type Edge, encodeEach, encodeOnce } from '@partyline/edge-kit';
import { nameTag, type Occupant, type RoomEventOf, SERVER_NAME, type Topic, topic } from '@partyline/model';
import type { Codec, Nick } from './codec/index.ts';
import { infoOf } from './profile.ts';
import type { Broadcast } from './relay.ts';
import type { Settings } from './settings.ts';

/** What all connections of this process share. */
export class Hub {
  readonly broadcasts: Topic<Broadcast>;
  /** The nick under which notices and the library appear. No user can take it. */
  readonly nick: Nick;

  constructor(
    readonly edge: Edge<Settings>,
    readonly codec: Codec,
  ) {
    this.broadcasts = topic(`nmdc.hub.${nameTag(edge.settings.room)}`);
    this.nick = codec.nick(SERVER_NAME);
  }

  /** Encodes a chat line once for all its readers, except its author. */
  readonly encodeChat = encodeOnce(({ message }: RoomEventOf<'message'>) =>
    this.codec.encode({ kind: 'chat', from: this.codec.nick(message.from.name), text: message.text }),
  );

  /**
   * Encodes a `$MyINFO` once for all other users without `IP64`. Occupants never change in place, so it cannot go
   * stale.
   */
  readonly encodeInfo = encodeEach((person: Occupant) =>
    this.codec.encode({ kind: 'MyINFO', nick: this.codec.nick(person.user.name), info: infoOf(person) }),
  );

  /** Publishes an event to every process of the hub, including this one. */
  broadcast(event: Broadcast): void {
    this.edge.bus.publish(this.broadcasts, event);
  }
}
