import { acceptNative, type Core, storedSize } from '@partyline/core-kit';
import {
  type AnyCommand,
  accounts,
  blankContact,
  type ContactAddress,
  contactKey,
  inbox,
  isGuest,
  Refusal,
  type RosterCommands,
  roster,
  type User,
} from '@partyline/model';
import { ContactEntry, checkRosterSize, type RosterLimits } from './contact-entry.ts';
import { RosterStore } from './store.ts';

const MAX_ENTRY_BYTES = 8192;
const MAX_KEPT_BYTES = 768 * 1024;
const MAX_BLOCKS_PER_COMMAND = 1000;
/** The bytes that each entry is charged besides its content. */
const ENTRY_BYTES = 256;

/** The user who currently holds each name that a batch mentions, if anyone does. */
type Holders = Map<string, User | undefined>;

function checkSize(what: string, value: unknown, maxBytes: number): void {
  if (Buffer.byteLength(JSON.stringify(value)) <= maxBytes) return;
  throw new Refusal('too-large', `${what} can take at most ${maxBytes} bytes`);
}

async function findHolders(core: Core, commands: AnyCommand<RosterCommands>[]): Promise<Holders> {
  const addresses = commands.map(({ input }) => ('address' in input ? input.address : input));
  const names = [...new Set(addresses.flatMap((address) => ('name' in address ? address.name : [])))];
  const refs = names.map((name) => ({ name }));
  const users = await core.bus.request(accounts.resolve, refs, { patienceMs: 0 });
  return new Map(names.map((name, index) => [name, users[index] ?? undefined]));
}

async function setBlocked(
  store: RosterStore,
  limits: RosterLimits,
  { owner, addresses, blocked }: RosterCommands['block']['input'],
): Promise<void> {
  if (addresses.length > MAX_BLOCKS_PER_COMMAND) {
    throw new Refusal('too-large', `At most ${MAX_BLOCKS_PER_COMMAND} addresses can be named at once`);
  }
  for (const address of addresses) checkSize('An address', address, MAX_ENTRY_BYTES);
  const byKey = new Map(addresses.map((address) => [contactKey(address), address]));
  const known = await store.findAll(owner.id, [...byKey.keys()]);
  const changing = [...byKey]
    .map(([key, address]) => known.get(key) ?? blankContact(address))
    .filter((contact) => Boolean(contact.blocked) !== blocked);
  if (blocked && changing.length > 0) {
    const counts = await store.counts(owner.id);
    if (counts.blocked + changing.length > limits.contacts) {
      throw new Refusal('full', `You can block at most ${limits.contacts} addresses`);
    }
    checkRosterSize(owner, counts.bytes + JSON.stringify(changing.filter(({ listed }) => !listed)).length, limits);
  }

  await store.headOf(owner);
  const changes = { blocked: blocked || undefined };
  await store.changeAll(changing.map((contact) => ({ userId: owner.id, contact, changes })));
  await updateBlockedBy(store, owner);
}

async function unblockAll(store: RosterStore, owner: User): Promise<void> {
  const blocked = await store.blocked(owner.id);
  await store.changeAll(
    blocked.map((contact) => ({ userId: owner.id, contact, changes: { blocked: undefined } })),
    { wholesale: true },
  );
  await updateBlockedBy(store, owner);
}

/** Records in other users' entries for the owner whether the owner blocks them, so that their edges hide the owner. */
async function updateBlockedBy(store: RosterStore, owner: User): Promise<void> {
  const entries = await store.entriesFor(owner);
  await store.changeAll(
    entries.map(({ blocked, ...entry }) => ({ ...entry, changes: { blockedBy: blocked ? owner.id : undefined } })),
  );
}

export function serveCommands(core: Core, limits: RosterLimits): void {
  const spend = (
    { owner, guestAddress, ...content }: RosterCommands[keyof RosterCommands]['input'],
    entries = 1,
  ): void => core.allowances.spend('personal', owner, guestAddress, storedSize(content) + entries * ENTRY_BYTES);

  core.serveLane(roster.commands, {
    async prepare(commands) {
      // The inbox consults the roster only for users whom it has flagged, so it must hear of a blocker first.
      const blockers = commands.flatMap(({ kind, input }) => (kind === 'block' && input.blocked ? input.owner.id : []));
      if (blockers.length > 0) await core.bus.request(inbox.screen, blockers, { patienceMs: 0 });
      return findHolders(core, commands);
    },

    async begin(transaction, _commands, holders) {
      const store = await RosterStore.open(transaction, core.bus);
      const contactEntry = (owner: User, address: ContactAddress): Promise<ContactEntry> =>
        ContactEntry.load(store, limits, owner, address, 'name' in address ? holders.get(address.name) : undefined);
      return { store, contactEntry };
    },

    handlers: {
      async put({ store, contactEntry }, input) {
        const { owner, address, guestAddress: _guestAddress, ...details } = input;
        if ('everyone' in address) throw new Refusal('invalid', 'A contact needs an address');
        checkSize('A contact', [address, details], MAX_ENTRY_BYTES);
        spend(input);
        await (await contactEntry(owner, address)).put(details);
        return store.headOf(owner);
      },
      async remove({ store, contactEntry }, { owner, address }) {
        await (await contactEntry(owner, address)).remove();
        return store.headOf(owner);
      },
      async subscription({ store, contactEntry }, input) {
        const { owner, name, step, native } = input;
        if (step === 'subscribe' || step === 'subscribed') spend(input);
        checkSize('A contact', name, MAX_ENTRY_BYTES);
        await (await contactEntry(owner, { name })).take(step, acceptNative(native));
        return store.headOf(owner);
      },
      async block({ store }, input) {
        if (input.blocked) spend(input, Math.min(input.addresses.length, MAX_BLOCKS_PER_COMMAND));
        await setBlocked(store, limits, input);
        return store.headOf(input.owner);
      },
      async unblockAll({ store }, { owner }) {
        await unblockAll(store, owner);
        return store.headOf(owner);
      },
      async keep({ store }, input) {
        const { owner, protocol, value } = input;
        // The value replaces the previous one, so only guests, who are someone new at each login, can pile them up.
        if (isGuest(owner)) spend(input);
        checkSize('A stored list', value, MAX_KEPT_BYTES);
        await store.keep(owner.id, protocol, value);
        return store.headOf(owner);
      },
    },
  });
}
