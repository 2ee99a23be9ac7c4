import { defineCoreService } from '@partyline/core-kit';
import { type RoomCommands, rooms } from '@partyline/model';
import { Admission } from './admission.ts';
import { withinAllowance } from './allowance.ts';
import { type NickOwners, RoomBatch } from './batch.ts';
import { convertMessages } from './event-rows.ts';
import { scheduleHousekeeping } from './housekeeping.ts';
import { configure, create, destroy, ensureLobby } from './lifecycle.ts';
import { invite, register } from './membership.ts';
import { moderate, setAffiliation, setRole } from './moderation.ts';
import { findNickOwners } from './nicks.ts';
import { join, leave, update } from './occupancy.ts';
import { serveQueries } from './queries.ts';
import { serveMemberships } from './read-marks.ts';
import { settings } from './settings.ts';
import { say, setTopic } from './speech.ts';

export const roomService = defineCoreService({
  name: 'room',
  settings,
  async start(core, limits) {
    await ensureLobby(core);
    await scheduleHousekeeping(core, limits);
    const admission = new Admission(core);
    await admission.warnIfSecretChanged();
    serveQueries(core);
    serveMemberships(core);
    convertMessages(core);

    core.serveLane<RoomCommands, RoomBatch, NickOwners>(rooms.commands, {
      prepare: (commands) => findNickOwners(core, commands),
      begin(transaction, commands, nickOwners) {
        const roomIds = commands.map(({ input }) => input.roomId);
        const places = commands.map(({ input }): [string, string] => [
          input.roomId,
          ('actor' in input ? input.actor : input.message.from).id,
        ]);
        return RoomBatch.open(core, transaction, roomIds, nickOwners, places);
      },
      handlers: {
        leave,
        destroy,
        ...withinAllowance({
          create: (batch, input) => create(batch, input, limits),
          configure: (batch, input) => configure(batch, input, limits),
          join: (batch, input) => join(batch, input, admission),
          update,
          say,
          setTopic,
          invite,
          register,
          moderate,
          setRole,
          setAffiliation,
        }),
      },
      finish: (batch) => batch.store(),
    });
  },
});
