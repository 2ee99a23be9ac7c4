import { defineCoreService } from '@partyline/core-kit';
import { openBlobStore } from '@partyline/file-kit';
import { serveChanges } from './changes.ts';
import { cleanUpRegularly } from './clean-up.ts';
import { FilesContext } from './context.ts';
import { hashInBackground } from './hashes/index.ts';
import { serveLinks } from './links.ts';
import { serveQueries } from './queries.ts';
import { settings } from './settings.ts';
import { serveTickets } from './tickets.ts';
import { ROOT_ID } from './tree.ts';
import { serveUploads } from './uploads.ts';

export const filesService = defineCoreService({
  name: 'files',
  settings,
  async start(core, values) {
    await core.db.sql`
      with library as (insert into file_library (id) values (1) on conflict do nothing)
      insert into file_entries (id, path, key, folder_kind, native, created_at, modified_at)
      values (${ROOT_ID}, '{}', '', 'plain', '{}', now(), now()) on conflict do nothing`;
    const context = new FilesContext(core, values, openBlobStore(core.runtime));
    serveQueries(context);
    serveChanges(context);
    serveUploads(context);
    serveTickets(context);
    serveLinks(context);
    cleanUpRegularly(context);
    hashInBackground(context);
  },
});
