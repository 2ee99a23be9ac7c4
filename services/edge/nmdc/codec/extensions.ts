/** The extensions that work, and so are announced. */
export const FEATURES = [
  'NoHello',
  'NoGetINFO',
  'QuickList',
  'UserIP2',
  'BotList',
  'ZPipe0',
  'HubTopic',
  'UserCommand',
  'MCTo',
  'NickChange',
  'ClientNick',
  'BotINFO',
  'HubINFO',
  'FailOver',
  'ChatOnly',
  'TTHSearch',
  'IP64',
  'TLS',
] as const;
export type Feature = (typeof FEATURES)[number];
