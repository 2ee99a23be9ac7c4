import type { Core } from '@partyline/core-kit';
import type { Sql } from '@partyline/db';
import type { BlobStore } from '@partyline/file-kit';
import { AS_GUEST, accounts, type FileActor, files } from '@partyline/model';
import { Access } from './access.ts';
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

  /** One change at a time in the whole cluster, so that no move, upload or clean-up sees another half done. */
  locked<Result>(work: (sql: Sql, announce: () => Promise<void>) => Promise<Result>): Promise<Result> {
    return this.core.db.transaction(async ({ sql, afterCommit }) => {
      await sql`select from file_library for update`;
      return work(sql, async () => {
        await sql`update file_library set version = version + 1`;
        afterCommit(() => this.core.bus.publish(files.changed, null));
      });
    });
  }
}
