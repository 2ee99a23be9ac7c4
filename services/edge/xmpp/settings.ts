import { setting, type Values } from '@partyline/runtime';

const PASSWORD_MECHANISMS = ['SCRAM-SHA-256', 'SCRAM-SHA-1', 'PLAIN'];

export const settings = {
  port: setting.port(5222, 'TCP port, with STARTTLS'),
  tlsPort: setting.port(5223, 'TCP port that speaks TLS from the first byte'),
  httpPort: setting.port(5280, 'HTTP and HTTPS port of BOSH, WebSocket and the web chat'),
  publicUrl: setting.optional(
    setting.checked(
      setting.text('', 'Where clients reach `httpPort` through a web proxy, as `host-meta` tells them'),
      'a URL that begins with https:// or http://',
      (url) => /^https?:\/\//.test(url) && URL.canParse(url),
    ),
    'what the client asked for',
  ),
  webChat: setting.toggle(true, 'Whether `httpPort` serves the web chat'),
  requireTls: setting.toggle(true, '`off` also allows logging in on a plain connection, with SASL PLAIN too'),
  mechanisms: setting.checked(
    { ...setting.list('The SASL mechanisms offered to accounts'), fallback: PASSWORD_MECHANISMS },
    `a list of some of ${PASSWORD_MECHANISMS.join(', ')}`,
    (names) => names.length > 0 && names.every((name) => PASSWORD_MECHANISMS.includes(name.toUpperCase())),
  ),
  resumeSeconds: setting.number(300, 'How long a broken stream can be resumed. 0 allows none', { max: 86_400 }),
  ackSeconds: setting.number(60, 'Time to answer a request for an acknowledgement', { min: 0.1, max: 3600 }),
  boshInactivitySeconds: setting.integer(60, 'How long a BOSH session lasts without a request', { max: 3600 }),
  boshPollingSeconds: setting.integer(2, 'Shortest time between empty BOSH requests', { min: 0, max: 60 }),
  privateIqs: setting.toggle(false, '`on` passes an IQ request to a client only from someone who may see its presence'),
  historyOnJoin: setting.integer(20, 'Most messages shown on entering a room', { min: 0, max: 200 }),
};

export type Settings = Values<typeof settings>;
