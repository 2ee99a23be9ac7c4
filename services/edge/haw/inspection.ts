import { hideMatches, type Inspection } from '@partyline/edge-kit';
import { Op, type Packet } from './codec.ts';

/** Captures the password in a packet that carries one. It follows the room's name, or its name and limit. */
const PASSWORD = /^(?:(?:118|128|131) \S+|122 \S+ \S+) (.+)$/gm;
/** Captures the fields of a rejected packet that the server echoes, since a mistyped request may hold a password. */
const ECHO = /^10[34] \S+ (.+)$/gm;
const KNOWN = new Set<number>([...Object.values(Op), 127, 129, 131]);

export const inspect: Inspection<Packet> = {
  received: ({ op, line }, hide) => hideMatches(line, KNOWN.has(op) ? PASSWORD : /^\S* (.+)$/g, hide),
  sent: (bytes, hide) => hideMatches(String(bytes), ECHO, hide),
};
