// The protocol has no public messages, so the room appears in the user list as if it were a user with the room's name.

import type { Edge } from '@partyline/edge-kit';
import { accounts, nameKey, numberedName, tagSuffix } from '@partyline/model';
import type { Codec } from './codec.ts';
import type { Settings } from './settings.ts';

const CANDIDATES_PER_REQUEST = 50;

export class Names {
  readonly room: string;

  constructor(
    private readonly edge: Edge<Settings>,
    private readonly codec: Codec,
  ) {
    this.room = codec.spell(edge.settings.room);
  }

  isRoom(name: string): boolean {
    return nameKey(name) === nameKey(this.room);
  }

  /**
   * Returns a user's name for the wire. A user who has the room's name gets a stand-in, and so cannot pose as the room.
   */
  of({ name }: { name: string }): string {
    const spelled = this.codec.spell(name);
    if (!this.isRoom(spelled)) return spelled;
    return (spelled === name ? name : 'user') + tagSuffix(name);
  }

  /** Returns the first of `name2`, `name3` and so on that is free. */
  async suggest(name: string): Promise<string> {
    for (let first = 2; ; first += CANDIDATES_PER_REQUEST) {
      const refs = Array.from({ length: CANDIDATES_PER_REQUEST }, (_, i) => ({ name: numberedName(name, first + i) }));
      const holders = await this.edge.bus.request(accounts.resolve, refs);
      const free = refs.find((ref, index) => !holders[index] && !this.isRoom(ref.name));
      if (free) return free.name;
    }
  }
}
