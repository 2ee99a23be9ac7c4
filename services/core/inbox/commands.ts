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

/** What a batch has learnt about its recipients before its transaction begins. */
interface Addressing {
  recipientOf(ref: UserRef): KnownUser | undefined;
  /** The author and the reader of each message whose reader exists. */
  pairs: Pair[];
  /** The users whose inboxes the batch touches. */
  userIds: Set<string>;
}

const refKey = (ref: UserRef): string => ('id' in ref ? `#${ref.id}` : `@${ref.name}`);

async function findRecipients(core: Core, commands: Commands): Promise<Addressing> {
  const refs = new Map<string, UserRef>();
  for (const { kind, input } of commands) if (kind === 'send') refs.set(refKey(input.to), input.to);
  const users = refs.size > 0 ? await core.bus.request(accounts.resolve, [...refs.values()], { patienceMs: 0 }) : [];
  const found = new Map([...refs.keys()].map((key, index) => [key, users[index]]));
  const recipientOf = (ref: UserRef): KnownUser | undefined => found.get(refKey(ref)) ?? undefined;

  const pairs: Pair[] = [];
  const userIds = new Set<string>();
  for (const { kind, input } of commands) {
    userIds.add(kind === 'send' ? input.message.from.id : input.userId);
    const to = kind === 'send' && recipientOf(input.to);
    if (!to) continue;
    pairs.push({ from: input.message.from, to });
    userIds.add(to.id);
  }
  return { recipientOf, pairs, userIds };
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
      const addressing = await findRecipients(core, commands);
      return { ...addressing, barriers: await screening.ask(addressing.pairs) };
    },

    async begin(transaction, commands, { recipientOf, pairs, userIds, barriers }) {
      const batch = await InboxBatch.open(transaction, userIds);
      barriers.confirm(batch.screened);
      const shares = new Shares(transaction.sql, limits);
      for (const readerId of new Set(pairs.map(({ to }) => to.id))) {
        const waiting = batch.stateOf(readerId).waiting + commands.length;
        if (shares.mayFill(waiting)) await shares.load(readerId);
      }
      return { batch, recipientOf, barriers, shares };
    },

    handlers: {
      send({ batch, recipientOf, barriers, shares }, input) {
        requireRight(input.message.from, 'sendMessages');
        const message = { ...acceptMessage(input.message, limits.textBytes), at: batch.now };
        const recipient = recipientOf(input.to);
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
