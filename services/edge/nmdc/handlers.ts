import { say, tell } from './chat.ts';
import type { Handlers } from './dispatch.ts';
import { checkKey, checkPassword, negotiate, takeInfo, validateNick } from './login.ts';
import { answerGetInfo, answerGetNickList } from './user-list.ts';

function ignore(): void {}

export const handlers: Handlers = {
  // COMPAT: DC++ and ncdc send a bare pipe after two idle minutes. microdc2 sends nothing, so silence is allowed too.
  keepAlive: { phases: 'any', rights: 'anyone', handle: ignore },
  Version: { phases: 'any', rights: 'anyone', handle: ignore },
  Quit: { phases: 'any', rights: 'anyone', handle: (client) => client.connection.close() },

  Supports: { phases: ['key', 'nick'], rights: 'anyone', handle: negotiate },
  Key: { phases: ['key'], rights: 'anyone', handle: checkKey },
  ValidateNick: { phases: ['nick'], rights: 'anyone', handle: validateNick },
  MyPass: { phases: ['password'], rights: 'anyone', handle: checkPassword },
  MyINFO: { phases: ['info', 'online'], rights: 'anyone', handle: takeInfo },

  GetNickList: { phases: ['info', 'online'], rights: 'anyone', handle: answerGetNickList },
  GetINFO: { phases: ['online'], rights: 'anyone', handle: answerGetInfo },

  chat: { phases: ['online'], rights: 'anyone', handle: say },
  To: { phases: ['online'], rights: 'anyone', handle: tell },
};
