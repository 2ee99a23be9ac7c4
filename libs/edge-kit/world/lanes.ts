import { type Bus, Lane } from '@partyline/bus';
import {
  accounts,
  type GuestCommands,
  type InboxCommands,
  inbox,
  presence,
  type RoomCommands,
  type RosterCommands,
  rooms,
  roster,
  type SessionCommands,
} from '@partyline/model';

/** The lanes from an edge process to the core. Commands keep their order within one lane, but not across two. */
export type Lanes = Readonly<{
  guests: Lane<GuestCommands>;
  sessions: Lane<SessionCommands>;
  rooms: Lane<RoomCommands>;
  inbox: Lane<InboxCommands>;
  roster: Lane<RosterCommands>;
}>;

export function openLanes(bus: Bus): Lanes {
  return {
    guests: new Lane(bus, accounts.guests),
    sessions: new Lane(bus, presence.sessions),
    rooms: new Lane(bus, rooms.commands),
    inbox: new Lane(bus, inbox.commands),
    roster: new Lane(bus, roster.commands),
  };
}
