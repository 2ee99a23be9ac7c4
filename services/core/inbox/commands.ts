import { acceptMessage, type Core } from '@partyline/core-kit';
import {
  type AnyCommand,
  accounts,
  type InboxCommands,
  inbox,
  type KnownUser,
  Refusal,
  type UserRef,
} from '@partyline/model';
import { InboxBatch } from './batch.ts';

type Commands = AnyCommand<InboxCommands>[];
type Recipients = (ref: UserRef) => KnownUser | undefined;

const refKey = (ref: UserRef): string => ('id' in ref ? `#${ref.id}` : `@${ref.name}`);

async function findRecipients(core: Core, commands: Commands): Promise<Recipients> {
  const refs = new Map(commands.flatMap(({ kind, input }) => (kind === 'send' ? [[refKey(input.to), input.to]] : [])));
  const users = refs.size > 0 ? await core.bus.request(accounts.resolve, [...refs.values()], { patienceMs: 0 }) : [];
  const found = new Map([...refs.keys()].map((key, index) => [key, users[index]]));
  return (ref) => found.get(refKey(ref)) ?? undefined;
}

function inboxesTouched(commands: Commands, recipients: Recipients): string[] {
  return commands.flatMap(({ kind, input }) =>
    kind === 'send' ? [input.message.from.id, recipients(input.to)?.id ?? []].flat() : input.userId,
  );
}

export function serveCommands(core: Core): void {
  const { textBytes, waitingMessages } = core.settings.limits;

  core.serveLane(inbox.commands, {
    prepare: (commands) => findRecipients(core, commands),

    begin: async (transaction, commands, recipients) => ({
      batch: await InboxBatch.open(transaction, inboxesTouched(commands, recipients)),
      recipients,
    }),

    handlers: {
      send({ batch, recipients }, input) {
        const message = { ...acceptMessage(input.message, textBytes), at: batch.now };
        const recipient = recipients(input.to);
        if (!recipient) {
          const who = 'name' in input.to ? `is called ${input.to.name.slice(0, 100)}` : 'has that name any more';
          throw new Refusal('not-found', `Nobody ${who}`);
        }
        const { reachable, ...to } = recipient;
        if (!reachable) throw new Refusal('unreachable', `${to.name} uses a protocol that has no direct messages`);
        if (batch.stateOf(to.id).waiting >= waitingMessages) {
          throw new Refusal('full', `${to.name} already has ${waitingMessages} messages waiting`);
        }
        const entry = { message, to, sessionId: input.sessionId };
        return { sentSeq: batch.append('sent', entry), receivedSeq: batch.append('received', entry) };
      },
      open: ({ batch }, { userId }) => ({ ...batch.stateOf(userId) }),
      markDelivered: ({ batch }, { userId, seq }) => batch.markDelivered(userId, seq),
    },

    finish: ({ batch }) => batch.store(core.bus),
  });
}
