// The handler table, and the checks that its rows ask for.

import { malformed } from '@partyline/edge-kit';
import { Refusal } from '@partyline/model';
import type { Command, Commands, Request } from './codec/index.ts';
import { answerUserIp } from './features/addresses.ts';
import { say, tell } from './features/chat.ts';
import { askForInvitation, invite } from './features/connections.ts';
import { changeNick, checkKey, checkPassword, negotiate, takeInfo, validateNick } from './features/login.ts';
import { close, kick, redirect } from './features/operators.ts';
import { answerPinger } from './features/pinger.ts';
import { passResult, search } from './features/search.ts';
import { setTopic } from './features/topic.ts';
import { answerGetInfo, answerGetNickList } from './features/user-list.ts';
import type { NmdcSession, Stage } from './session.ts';

interface Handler<Kind extends keyof Commands> {
  stages: Stage[] | 'any';
  /** A client that has announced `ChatOnly` is disconnected for it. */
  sharing?: true;
  handle(client: NmdcSession, command: Command<Kind>): void | Promise<void>;
}

type Handlers = { [Kind in keyof Commands]: Handler<Kind> };

const OUT_OF_TURN: Record<Stage, string> = {
  key: 'Send $Key first',
  nick: 'Send $ValidateNick first',
  password: 'Send $MyPass first',
  info: 'Send $MyINFO first',
  online: 'You are logged in already',
};

const ignored = { stages: 'any', handle(): void {} } as const;

export const handlers: Handlers = {
  // COMPAT: DC++ and ncdc send a bare pipe after two idle minutes. microdc2 sends nothing, so silence is allowed too.
  keepAlive: ignored,
  Version: ignored,
  Ping: ignored,
  Error: ignored,
  Failed: ignored,
  Quit: { stages: 'any', handle: (client) => client.connection.close() },

  Supports: { stages: ['key', 'nick'], handle: negotiate },
  Key: { stages: ['key'], handle: checkKey },
  ValidateNick: { stages: ['nick'], handle: validateNick },
  MyPass: { stages: ['password'], handle: checkPassword },
  MyINFO: { stages: ['nick', 'info', 'online'], handle: takeInfo },
  NickChange: { stages: ['online'], handle: changeNick },

  GetNickList: { stages: ['info', 'online'], handle: answerGetNickList },
  GetINFO: { stages: ['online'], handle: answerGetInfo },
  UserIP: { stages: ['online'], handle: answerUserIp },
  BotINFO: { stages: ['info', 'online'], handle: answerPinger },

  chat: { stages: ['online'], handle: say },
  To: { stages: ['online'], handle: tell },
  MCTo: { stages: ['online'], handle: tell },
  SetTopic: { stages: ['online'], handle: setTopic },

  // The forms with `Multi` would also go to linked hubs, and there are none.
  Search: { stages: ['online'], sharing: true, handle: search },
  MultiSearch: { stages: ['online'], sharing: true, handle: search },
  SR: { stages: ['online'], sharing: true, handle: passResult },
  ConnectToMe: { stages: ['online'], sharing: true, handle: invite },
  MultiConnectToMe: { stages: ['online'], sharing: true, handle: invite },
  RevConnectToMe: { stages: ['online'], sharing: true, handle: askForInvitation },

  Kick: { stages: ['online'], handle: kick },
  Close: { stages: ['online'], handle: close },
  OpForceMove: { stages: ['online'], handle: redirect },
};

/** Makes the checks that all commands share, so that no handler can forget one. */
export function dispatch(client: NmdcSession, request: Request): void | Promise<void> {
  if (request.kind === 'unknown') throw new Refusal('unsupported', `This hub does not support ${request.name}`);
  if (request.kind === 'malformed') throw malformed(`That ${request.name} is malformed`);

  const { stages, sharing, handle } = handlers[request.kind] as Handler<keyof Commands>;
  const { stage } = client.state;
  if (stages !== 'any' && !stages.includes(stage)) throw new Refusal('forbidden', OUT_OF_TURN[stage]);
  if ('from' in request && stage !== 'nick' && request.from !== client.nick) {
    throw new Refusal('forbidden', 'Use your own nick');
  }
  if (sharing && client.supports('ChatOnly')) {
    return client.connection.close(new Refusal('forbidden', 'A client that announces ChatOnly cannot share files'));
  }
  return handle(client, request);
}
