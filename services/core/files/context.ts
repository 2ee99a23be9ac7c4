import type { Core } from '@partyline/core-kit';
import type { Sql } from '@partyline/db';
import type { BlobStore } from '@partyline/file-kit';
import { AS_GUEST, accounts, type FileActor, type FilePath, files } from '@partyline/model';
import { Access } from './access.ts';
import { pathsOf, record } from './journal.ts';
import type { Settings } from './settings.ts';

/** What the parts of the files service share. */
export class Files {
  readonly sql: Sql;

  constructor(
    readonly core: Core,
    readonly settings: Settings,
    readonly store: BlobStore,
  ) {
    this.sql = core.db.sql;
  }

  access(actor: FileActor): Access {
    const { guestAccess, memberAccess } = this.settings;
    return new Access(actor, { guest: this.core.settings.guests ? guestAccess : 'none', member: memberAccess });
  }

  /** Whether `AS_GUEST` finds anything. It has no session, which would have brought the guests' rights along. */
  async isOffered(): Promise<boolean> {
    if (!this.core.settings.guests) return false;
    const rights = await this.core.bus.request(accounts.rights, { role: 'guest' });
    return rights.includes('list') && rights.includes('download');
  }

  /** Null for `AS_GUEST` while nothing is offered. */
  async accessToRead(actor: FileActor): Promise<Access | null> {
    if (actor.user.id !== AS_GUEST.user.id || actor.user.role !== 'guest') return this.access(actor);
    return (await this.isOffered()) ? this.access({ ...actor, rights: ['list', 'download'] }) : null;
  }

  /**
   * Allows one change at a time in the whole cluster, so that no move, upload or clean-up sees another half done.
   * `work` passes the ids of the entries that it changes to `announce`: after making one, and before removing one.
   */
  locked<Result>(work: (sql: Sql, announce: (...ids: string[]) => Promise<void>) => Promise<Result>): Promise<Result> {
    return this.core.db.transaction(async (transaction) => {
      const { sql } = transaction;
      await sql`select from file_library for update`;
      const changed: FilePath[] = [];
      const result = await work(sql, async (...ids) => void changed.push(...(await pathsOf(sql, ids))));
      if (changed.length === 0) return result;
      record(transaction, changed);
      transaction.afterCommit(() => this.core.bus.publish(files.changed, null));
      return result;
    });
  }

  /** Refuses to go on with what was allowed at `since`, if the actor has been banned, demoted or reset since then. */
  checkStanding({ user, address }: FileActor, since: number): Promise<void> {
    return this.core.bus.request(accounts.checkStanding, { user, address, since });
  }
}
