import type { Core } from '@partyline/core-kit';
import type { Sql } from '@partyline/db';
import type { BlobStore } from '@partyline/file-kit';
import { AS_GUEST, accounts, type FileActor, type FilePath, files } from '@partyline/model';
import { Access } from './access.ts';
import { pathsOf, recordVersion } from './journal.ts';
import type { Settings } from './settings.ts';

/** The connections, settings and checks that all parts of the files service share. */
export class FilesContext {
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

  /**
   * Returns whether the library is offered on file-sharing networks, which read it as `AS_GUEST`. That actor has no
   * session to carry the guests' rights, so they are fetched here.
   */
  async isOffered(): Promise<boolean> {
    if (!this.core.settings.guests) return false;
    const rights = await this.core.bus.request(accounts.rights, { role: 'guest' });
    return rights.includes('list') && rights.includes('download');
  }

  /** Returns the actor's access for reading, or null if the actor is `AS_GUEST` and the library is not offered. */
  async accessToRead(actor: FileActor): Promise<Access | null> {
    if (actor.user.id !== AS_GUEST.user.id || actor.user.role !== 'guest') return this.access(actor);
    return (await this.isOffered()) ? this.access({ ...actor, rights: ['list', 'download'] }) : null;
  }

  /**
   * Runs `work` in a transaction under the library's lock. The lock allows one change at a time in the whole cluster,
   * so that no move, upload or clean-up sees another half done.
   *
   * `work` passes the ids of the entries that it changes to `announce`, which looks up their paths for the journal. It
   * must therefore do so after creating an entry, and before removing one.
   */
  locked<Result>(work: (sql: Sql, announce: (...ids: string[]) => Promise<void>) => Promise<Result>): Promise<Result> {
    return this.core.db.transaction(async (transaction) => {
      const { sql } = transaction;
      await sql`select from file_library for update`;
      const changed: FilePath[] = [];
      const result = await work(sql, async (...ids) => void changed.push(...(await pathsOf(sql, ids))));
      if (changed.length === 0) return result;
      recordVersion(transaction, changed);
      transaction.afterCommit(() => this.core.bus.publish(files.changed, null));
      return result;
    });
  }

  /** Refuses what was allowed at `since`, if the actor has been banned or their account has changed since then. */
  checkStanding({ user, address }: FileActor, since: number): Promise<void> {
    return this.core.bus.request(accounts.checkStanding, { user, address, since });
  }
}
