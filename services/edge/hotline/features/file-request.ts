// What the handlers of file transactions have in common.

import { malformed } from '@partyline/edge-kit';
import type { FileActor, FilePath } from '@partyline/model';
import type { Client, Handler, Hotline, Presence } from '../client.ts';
import { bytesIn, type Transaction } from '../codec/framing.ts';
import type { Fields } from '../codec/index.ts';
import { Field } from '../codec/numbers.ts';

export interface FileRequest extends Hotline {
  client: Client;
  presence: Presence;
  request: Transaction;
  actor: FileActor;
  /** The folder that a path field names. */
  folder(field?: number): Promise<FilePath>;
  /** The file or folder that the request is about. */
  item(): Promise<FilePath>;
}

export function fileActor({ connection }: Client, { lobby }: Presence): FileActor {
  return { user: lobby.session.user, address: connection.address };
}

export function fileRow(type: number, answer: (asked: FileRequest) => Promise<Fields | undefined>): Handler {
  return {
    type,
    needs: 'presence',
    async handle(client, request, presence) {
      const { library, codec } = client.hotline;
      const actor = fileActor(client, presence);
      const resolve = (field: number, last?: Buffer): Promise<FilePath> =>
        codec.fileNames.resolve((path) => library.list(actor, path), bytesIn(request, field), last);
      const item = (): Promise<FilePath> => {
        const name = bytesIn(request, Field.fileName);
        // Without this, a request to delete a file would delete its folder.
        if (!name?.length) throw malformed('That request needs a file name');
        return resolve(Field.filePath, name);
      };
      const folder = (field: number = Field.filePath): Promise<FilePath> => resolve(field);
      client.reply(request, await answer({ ...client.hotline, client, presence, request, actor, folder, item }));
    },
  };
}
