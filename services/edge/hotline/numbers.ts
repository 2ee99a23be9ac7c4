// The numbers of the transactions and fields in use.

export const Type = {
  serverMessage: 104,
  sendChat: 105,
  chatMessage: 106,
  login: 107,
  sendInstantMessage: 108,
  showAgreement: 109,
  disconnectMessage: 111,
  agreed: 121,
  getUserList: 300,
  userChanged: 301,
  userLeft: 302,
  setUserInfo: 304,
  userAccess: 354,
  keepAlive: 500,
} as const;

export const Field = {
  errorText: 100,
  data: 101,
  userName: 102,
  userId: 103,
  icon: 104,
  login: 105,
  password: 106,
  chatOptions: 109,
  access: 110,
  userFlags: 112,
  options: 113,
  chatId: 114,
  noAgreement: 154,
  version: 160,
  bannerId: 161,
  serverName: 162,
  quote: 214,
  userWithInfo: 300,
} as const;
