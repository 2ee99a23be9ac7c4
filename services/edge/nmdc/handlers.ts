import { answerUserIp } from './addresses.ts';
import { say, tell } from './chat.ts';
import { askForInvitation, invite } from './connections.ts';
import type { Handlers } from './dispatch.ts';
import { changeNick, checkKey, checkPassword, negotiate, takeInfo, validateNick } from './login.ts';
import { close, kick, redirect } from './operators.ts';
import { answerPinger } from './pinger.ts';
import { passResult, search } from './search.ts';
import { setTopic } from './topic.ts';
import { answerGetInfo, answerGetNickList } from './user-list.ts';

const ignored = { phases: 'any', handle(): void {} } as const;

export const handlers: Handlers = {
  // COMPAT: DC++ and ncdc send a bare pipe after two idle minutes. microdc2 sends nothing, so silence is allowed too.
  keepAlive: ignored,
  Version: ignored,
  Ping: ignored,
  Error: ignored,
  Failed: ignored,
  Quit: { phases: 'any', handle: (client) => client.connection.close() },

  Supports: { phases: ['key', 'nick'], handle: negotiate },
  Key: { phases: ['key'], handle: checkKey },
  ValidateNick: { phases: ['nick'], handle: validateNick },
  MyPass: { phases: ['password'], handle: checkPassword },
  MyINFO: { phases: ['nick', 'info', 'online'], handle: takeInfo },
  NickChange: { phases: ['online'], handle: changeNick },

  GetNickList: { phases: ['info', 'online'], handle: answerGetNickList },
  GetINFO: { phases: ['online'], handle: answerGetInfo },
  UserIP: { phases: ['online'], handle: answerUserIp },
  BotINFO: { phases: ['info', 'online'], handle: answerPinger },

  chat: { phases: ['online'], handle: say },
  To: { phases: ['online'], handle: tell },
  MCTo: { phases: ['online'], handle: tell },
  SetTopic: { phases: ['online'], handle: setTopic },

  // The forms with `Multi` would also go to linked hubs, and there are none.
  Search: { phases: ['online'], sharing: true, handle: search },
  MultiSearch: { phases: ['online'], sharing: true, handle: search },
  SR: { phases: ['online'], sharing: true, handle: passResult },
  ConnectToMe: { phases: ['online'], sharing: true, handle: invite },
  MultiConnectToMe: { phases: ['online'], sharing: true, handle: invite },
  RevConnectToMe: { phases: ['online'], sharing: true, handle: askForInvitation },

  Kick: { phases: ['online'], handle: kick },
  Close: { phases: ['online'], handle: close },
  OpForceMove: { phases: ['online'], handle: redirect },
};
