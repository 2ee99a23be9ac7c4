import { setting, type Values } from '@partyline/runtime';

export const settings = {
  port: setting.port(5060, 'UDP and TCP port'),
  approveContacts: setting.toggle(true, 'Whether subscribing to a new contact also lets that contact see the user'),
  minSeconds: setting.integer(30, 'The shortest registration, publication or subscription'),
  maxSeconds: setting.integer(3600, 'The longest publication or subscription'),
  registrationSeconds: setting.integer(120, 'The longest registration. Renewing it keeps the way through a NAT open'),
  retransmitMs: setting.integer(
    500,
    'Time before a request is repeated over UDP. A client has 64 times that to answer',
    {
      max: 60_000,
    },
  ),
};

export type Settings = Values<typeof settings>;
