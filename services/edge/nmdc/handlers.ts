// The table of the commands that a client may send to the hub, and the checks that its rows ask for.

import { admit, type Handler, malformed } from '@partyline/edge-kit';
import { Refusal } from '@partyline/model';
import type { Client, Stage, State } from './client.ts';
import type { Command, Commands, Request } from './codec/index.ts';
import { answerUserIp } from './features/addresses.ts';
import { say, tell } from './features/chat.ts';
import { askForInvitation, invite } from './features/connections.ts';
import { answerPinger, setTopic } from './features/hub-info.ts';
import { changeNick, checkKey, checkPassword, negotiate, receiveInfo, validateNick } from './features/login.ts';
import { close, kick, redirect } from './features/operators.ts';
import { passResult, search } from './features/search.ts';
import { answerGetInfo, answerGetNickList } from './features/user-list.ts';

type Row<Kind extends keyof Commands> = Handler<Client, Command<Kind>, State> & {
  /** The command is part of file sharing, so a client that has announced `ChatOnly` is disconnected for sending it. */
  sharing?: true;
};

const OUT_OF_TURN: Record<Stage, string> = {
  key: 'Send $Key first',
  nick: 'Send $ValidateNick first',
  password: 'Send $MyPass first',
  info: 'Send $MyINFO first',
  online: 'You are logged in already',
};

const ignored = { stage: 'any', handle(): void {} } as const;

export const handlers: { [Kind in keyof Commands]: Row<Kind> } = {
  // COMPAT: DC++ and ncdc send a bare pipe after two idle minutes. microdc2 sends nothing, so silence is allowed too.
  keepAlive: ignored,
  Version: ignored,
  Ping: ignored,
  Error: ignored,
  Failed: ignored,
  Quit: { stage: 'any', handle: (client) => client.connection.close() },

  Supports: { stage: ['key', 'nick'], handle: negotiate },
  Key: { stage: 'key', handle: checkKey },
  ValidateNick: { stage: 'nick', handle: validateNick },
  MyPass: { stage: 'password', handle: checkPassword },
  MyINFO: { stage: ['nick', 'info', 'online'], handle: receiveInfo },
  NickChange: { stage: 'online', handle: changeNick },

  GetNickList: { stage: ['info', 'online'], handle: answerGetNickList },
  GetINFO: { stage: 'online', handle: answerGetInfo },
  UserIP: { stage: 'online', handle: answerUserIp },
  BotINFO: { stage: ['info', 'online'], handle: answerPinger },

  chat: { stage: 'online', handle: say },
  To: { stage: 'online', handle: tell },
  MCTo: { stage: 'online', handle: tell },
  SetTopic: { stage: 'online', handle: setTopic },

  // The `Multi` forms would also go to linked hubs. This hub has none, so they act like the plain forms.
  Search: { stage: 'online', sharing: true, handle: search },
  MultiSearch: { stage: 'online', sharing: true, handle: search },
  SR: { stage: 'online', sharing: true, handle: passResult },
  ConnectToMe: { stage: 'online', sharing: true, handle: invite },
  MultiConnectToMe: { stage: 'online', sharing: true, handle: invite },
  RevConnectToMe: { stage: 'online', sharing: true, handle: askForInvitation },

  Kick: { stage: 'online', handle: kick },
  Close: { stage: 'online', right: 'kick', handle: close },
  OpForceMove: { stage: 'online', right: 'kick', handle: redirect },
};

/** Makes the checks that all commands share, so that no handler can forget one. */
export function dispatch(client: Client, request: Request): void | Promise<void> {
  if (request.kind === 'unknown') throw new Refusal('unsupported', `This hub does not support ${request.name}`);
  if (request.kind === 'malformed') throw malformed(`That ${request.name} is malformed`);

  const row = handlers[request.kind] as Row<keyof Commands>;
  const { state } = client;
  const handle = admit(row, {
    state,
    user: state.stage === 'online' ? client.user : undefined,
    outOfTurn: () => new Refusal('forbidden', OUT_OF_TURN[state.stage]),
  });
  // In the stage `nick` there is no nick to compare with yet: a client with `QuickList` first gives it in `$MyINFO`.
  if ('from' in request && state.stage !== 'nick' && request.from !== client.nick) {
    throw new Refusal('forbidden', 'Use your own nick');
  }
  if (row.sharing && client.supports('ChatOnly')) {
    return client.connection.close(new Refusal('forbidden', 'A client that announces ChatOnly cannot share files'));
  }
  return handle(client, request, state);
}
