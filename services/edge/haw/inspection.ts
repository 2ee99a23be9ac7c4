import { hideMatches, type Inspection } from '@partyline/edge-kit';
import { Op, type Packet } from './codec.ts';

/** What follows a room's name, or its name and limit, in the packets that carry a password. */
const PASSWORD = /^(?:(?:118|128|131) \S+|122 \S+ \S+) (.+)$/gm;
/** A rejected packet is sent back whole, and may have been meant as one of those. */
const ECHO = /^10[34] \S+ (.+)$/gm;
const KNOWN = new Set<number>([...Object.values(Op), 127, 129, 131]);

export const inspect: Inspection<Packet> = {
  received: ({ op, line }, hide) => hideMatches(line, KNOWN.has(op) ? PASSWORD : /^\S* (.+)$/g, hide),
  sent: (bytes, hide) => hideMatches(String(bytes), ECHO, hide),
};
