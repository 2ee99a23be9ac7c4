// What the handlers of file transactions have in common.

import { malformed } from '@partyline/edge-kit';
import type { FileActor, FilePath } from '@partyline/model';
import type { Client, Handler, Hotline, InLobby } from '../client.ts';
import { bytesIn, type Transaction } from '../codec/framing.ts';
import type { Fields } from '../codec/index.ts';
import { Field } from '../codec/numbers.ts';
import type { Order, TicketPayload } from '../transfers/orders.ts';

export interface FileRequest extends Hotline {
  client: Client;
  state: InLobby;
  request: Transaction;
  actor: FileActor;
  /** Returns the folder that a path field names. */
  folder(field?: number): Promise<FilePath>;
  /** Returns the path of the file or folder that the request is about. */
  item(): Promise<FilePath>;
}

function fileActor({ connection }: Client, { lobby }: InLobby): FileActor {
  return { user: lobby.session.user, address: connection.address };
}

/** Returns the reference number with which the client opens a transfer connection for `order`. */
export function issueTicket(client: Client, state: InLobby, order: Order, seconds?: number): Promise<number> {
  const { library, edge } = client.hotline;
  const actor = fileActor(client, state);
  const payload = JSON.stringify({ order, sessionId: state.lobby.session.id } satisfies TicketPayload);
  return library.issueTicket({ actor, protocol: edge.protocol, payload, address: actor.address, seconds });
}

/** Returns a row of the handler table that replies with the fields that `answer` returns. */
export function fileRow(type: number, answer: (context: FileRequest) => Promise<Fields | undefined>): Handler {
  return {
    type,
    stage: 'inLobby',
    async handle(client, request, state) {
      const { library, codec } = client.hotline;
      const actor = fileActor(client, state);
      const resolve = (field: number, last?: Buffer): Promise<FilePath> =>
        codec.fileNames.resolve((path) => library.list(actor, path), bytesIn(request, field), last);
      const item = (): Promise<FilePath> => {
        const name = bytesIn(request, Field.fileName);
        // Without this check, a request to delete a file with no name would delete its folder.
        if (!name?.length) throw malformed('That request needs a file name');
        return resolve(Field.filePath, name);
      };
      const folder = (field: number = Field.filePath): Promise<FilePath> => resolve(field);
      client.reply(request, await answer({ ...client.hotline, client, state, request, actor, folder, item }));
    },
  };
}
