import { acceptMessage, type Core, resolveRelation, storedSize } from '@partyline/core-kit';
import {
  type AnyCommand,
  accounts,
  type InboxCommands,
  inbox,
  type KnownUser,
  loggedUser,
  Refusal,
  type Relation,
  requireRight,
  type UserRef,
} from '@partyline/model';
import { InboxBatch } from './batch.ts';
import { ConversationLog } from './relations.ts';
import type { Content } from './rows.ts';
import { type Pair, Screening } from './screening.ts';
import { Shares } from './shares.ts';

type Commands = AnyCommand<InboxCommands>[];
type Recipients = (ref: UserRef) => KnownUser | undefined;

const refKey = (ref: UserRef): string => ('id' in ref ? `#${ref.id}` : `@${ref.name}`);

async function findRecipients(core: Core, commands: Commands): Promise<Recipients> {
  const refs = new Map(commands.flatMap(({ kind, input }) => (kind === 'send' ? [[refKey(input.to), input.to]] : [])));
  const users = refs.size > 0 ? await core.bus.request(accounts.resolve, [...refs.values()], { patienceMs: 0 }) : [];
  const found = new Map([...refs.keys()].map((key, index) => [key, users[index]]));
  return (ref) => found.get(refKey(ref)) ?? undefined;
}

function pairsOf(commands: Commands, recipients: Recipients): Pair[] {
  return commands.flatMap(({ kind, input }) => {
    const to = kind === 'send' && recipients(input.to);
    return to ? { from: input.message.from, to } : [];
  });
}

function inboxesTouched(commands: Commands, recipients: Recipients): string[] {
  return commands.flatMap(({ kind, input }) =>
    kind === 'send' ? [input.message.from.id, recipients(input.to)?.id ?? []].flat() : input.userId,
  );
}

/** `admit` may refuse the message. It is called after the relation's own checks, and before anything is written. */
async function appendRelated(
  batch: InboxBatch,
  content: Content,
  relation: Relation,
  admit: () => void,
): Promise<InboxCommands['send']['output']> {
  const log = new ConversationLog(batch, content.message.from.id, content.to.id);
  const message = { ...content.message, ...(await resolveRelation(content.message, relation, log)) };
  admit();
  if (relation.kind === 'retract') await log.retractFound();
  return batch.append({ ...content, message });
}

export function serveCommands(core: Core): void {
  const { limits } = core.settings;
  const screening = new Screening(core);

  core.serveLane(inbox.commands, {
    async prepare(commands) {
      const recipients = await findRecipients(core, commands);
      return { recipients, barriers: await screening.ask(pairsOf(commands, recipients)) };
    },

    async begin(transaction, commands, { recipients, barriers }) {
      const batch = await InboxBatch.open(transaction, inboxesTouched(commands, recipients));
      barriers.confirm(batch.screened);
      const shares = new Shares(transaction.sql, limits);
      for (const readerId of new Set(pairsOf(commands, recipients).map(({ to }) => to.id))) {
        const waiting = batch.stateOf(readerId).waiting + commands.length;
        if (shares.mayFill(waiting)) await shares.load(readerId);
      }
      return { batch, recipients, barriers, shares };
    },

    handlers: {
      send({ batch, recipients, barriers, shares }, input) {
        requireRight(input.message.from, 'sendMessages');
        const message = { ...acceptMessage(input.message, limits.textBytes), at: batch.now };
        const recipient = recipients(input.to);
        if (!recipient) {
          const who = 'name' in input.to ? `is called ${input.to.name.slice(0, 100)}` : 'has that name any more';
          throw new Refusal('not-found', `Nobody ${who}`);
        }
        const to = loggedUser(recipient);
        const barrier = barriers.between(message.from, to);
        if (barrier === 'sender') throw new Refusal('forbidden', `You have blocked ${to.name}`);
        if (barrier === 'recipient') throw new Refusal('unreachable', `${to.name} cannot be reached`);
        if (!recipient.reachable)
          throw new Refusal('unreachable', `${to.name} uses a protocol that has no direct messages`);
        const content = { message, to, sessionId: input.sessionId };
        const spend = (): void => core.allowances.spend('direct', message.from, input.address, storedSize(message));
        if (message.relation) {
          // Searching for the target is work too, so the allowance is spent even if the search fails.
          spend();
          return appendRelated(batch, content, message.relation, () => shares.admit(message, to));
        }
        shares.admit(message, to);
        spend();
        return batch.append(content);
      },
      open({ batch }, { userId }) {
        const { head, waiting, placeholdersShown } = batch.stateOf(userId);
        return { head, waiting, placeholdersShown: placeholdersShown || undefined };
      },
      markPlaceholderShown: ({ batch }, { userId, seq }) => batch.markPlaceholderShown(userId, seq),
      markDelivered: ({ batch }, { userId, seq }) => batch.markDelivered(userId, seq),
    },

    finish: ({ batch }) => batch.store(core.bus),
  });
}
