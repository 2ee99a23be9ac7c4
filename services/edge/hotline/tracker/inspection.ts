import { asText, type Inspection } from '@partyline/edge-kit';
import { parseRegistration } from './codec.ts';

/** A request in version 2 carries a password. */
export const inspectList: Inspection<number> = {
  received: (version, hide) => (version === 1 ? 'list, version 1' : `list, version ${version}, login ${hide()}`),
  sent: (bytes) => `${bytes.length} bytes of the list`,
};

export const inspectRegistration: Inspection<Buffer> = {
  received(datagram, hide) {
    const { name, description, login, password, ...numbers } = parseRegistration(datagram);
    const texts = { name: asText(name), description: asText(description), login: login && asText(login) };
    return { ...numbers, ...texts, password: password.length > 0 ? hide(password) : '' };
  },
  sent: () => undefined,
};
