import type { Core } from '@partyline/core-kit';
import type { Sql } from '@partyline/db';
import type { BlobStore } from '@partyline/file-kit';
import { type FileActor, files } from '@partyline/model';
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

  /** One change at a time in the whole cluster, so that no move, upload or clean-up sees another half done. */
  locked<Result>(work: (sql: Sql, announce: () => Promise<void>) => Promise<Result>): Promise<Result> {
    return this.core.db.transaction(async ({ sql, afterCommit }) => {
      await sql`select from file_library for update`;
      return work(sql, async () => {
        const [row] = await sql<{ version: number }>`update file_library set version = version + 1 returning version`;
        afterCommit(() => this.core.bus.publish(files.changed, row?.version ?? 0));
      });
    });
  }
}
