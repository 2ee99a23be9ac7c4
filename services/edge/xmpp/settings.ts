import { setting, type Values } from '@partyline/runtime';

export const settings = {
  port: setting.port(5222, 'TCP port, with STARTTLS'),
  requireTls: setting.toggle(true, '`off` also allows logging in on a plain connection, with SASL PLAIN too'),
  privateIqs: setting.toggle(false, '`on` passes an IQ request to a client only from someone who may see its presence'),
  historyOnJoin: setting.integer(20, 'Most messages shown on entering a room', { min: 0, max: 200 }),
};

export type Settings = Values<typeof settings>;
