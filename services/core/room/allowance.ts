import { type Handlers, storedSize } from '@partyline/core-kit';
import type { AnyCommand, RoomCommands } from '@partyline/model';
import type { RoomBatch } from './batch.ts';

/**
 * A new room counts as this many bytes, since it takes a row, a log, lists, and a name that nobody else can then use.
 */
const NEW_ROOM_BYTES = 8192;

/** Nothing may keep someone from leaving or from clearing up, so those two commands are not counted. */
type CountedHandlers = Omit<Handlers<RoomCommands, RoomBatch>, 'leave' | 'destroy'>;

function spend({ core }: RoomBatch, { kind, input }: AnyCommand<RoomCommands>): void {
  if (kind === 'say') core.allowances.spend('rooms', input.message.from, input.address, storedSize(input.message));
  else {
    const { actor, address, ...content } = input;
    core.allowances.spend('rooms', actor, address, storedSize(content) + (kind === 'create' ? NEW_ROOM_BYTES : 0));
  }
}

/** Makes each handler count its command against the actor's allowance first, so that a new command cannot be forgotten. */
export function withinAllowance(handlers: CountedHandlers): CountedHandlers {
  const counted = Object.entries(handlers).map(([kind, handle]) => [
    kind,
    (batch: RoomBatch, input: never) => {
      spend(batch, { kind, input } as AnyCommand<RoomCommands>);
      return handle(batch, input);
    },
  ]);
  return Object.fromEntries(counted);
}
