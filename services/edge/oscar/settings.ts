import { encodingSetting } from '@partyline/edge-kit';
import { setting, type Values } from '@partyline/runtime';

export const settings = {
  port: setting.port(5190, 'TCP port for login, sessions, rooms and the file proxy'),
  publicPort: setting.optional(
    setting.integer(5190, 'The port that clients are sent on to after login', { max: 65_535 }),
    'the port the client dialled',
  ),
  encoding: encodingSetting('utf-8'),
  oldLogins: setting.toggle(true, 'Whether the logins of AIM before 4.8 are taken, which an eavesdropper can repeat'),
  greetingMs: setting.integer(250, 'How long a new connection may take to show that it wants the proxy'),
  proxyRequestSeconds: setting.seconds(10, 'Time to finish a request to the proxy', 0.1),
  acceptSeconds: setting.seconds(300, 'How long one end of a transfer waits for the other', 0.1),
  stallSeconds: setting.seconds(600, 'How long a transfer may be silent', 0.1),
  relayHost: setting.optional(
    setting.address('', 'Where other edge processes reach this one, to pass a transfer on'),
    'the address at which the client arrived',
  ),
};

export type Settings = Values<typeof settings>;
