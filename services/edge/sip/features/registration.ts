// REGISTER: RFC 3261, section 10.3. A device has one binding.

import { malformed } from '@partyline/edge-kit';
import { presence, Refusal } from '@partyline/model';
import { parseNamedAddress } from '../codec/addresses.ts';
import type { Answer } from '../codec/answers.ts';
import { headerOf, headersOf, splitList } from '../codec/mime.ts';
import type { Request } from '../codec/sip.ts';
import type { Device } from '../device.ts';
import { announceRequest } from './approval.ts';

async function unregisterEverywhere(device: Device, request: Request): Promise<Answer> {
  if (headerOf(request, 'Expires') !== '0') throw malformed('Contact: * needs Expires: 0');
  const filter = { userIds: [device.user.id], protocol: 'sip' };
  const reason = new Refusal('disconnected', 'Another of your devices has ended all your registrations');
  device.close();
  await device.sip.edge.bus.request(presence.disconnect, { filter, reason });
  return { status: 200 };
}

async function rebind(device: Device, request: Request, contacts: string[]): Promise<void> {
  const { sip, publications } = device;
  const asked = contacts.map(parseNamedAddress).map(({ uri, parameters }) => {
    const expires = parameters.get('expires') ?? headerOf(request, 'Expires');
    return { uri, seconds: sip.grantSeconds(expires, sip.edge.settings.registrationSeconds) };
  });
  const kept = asked.find(({ seconds }) => seconds > 0);
  if (kept) {
    device.binding = { contact: kept.uri, expiresAt: Date.now() + kept.seconds * 1000 };
  } else if (asked.some(({ uri }) => uri === device.binding?.contact)) {
    device.unbind();
    // COMPAT: baresip quits without answering the challenge to its last PUBLISH, so its publications end here.
    publications.clear();
  }
  await publications.show();
}

export async function register(device: Device, request: Request): Promise<Answer> {
  if (!device.isUser(parseNamedAddress(headerOf(request, 'To')).uri)) {
    throw new Refusal('forbidden', 'You can register only yourself');
  }
  const contacts = headersOf(request, 'Contact').flatMap((list) => splitList(list, ','));
  if (contacts.includes('*')) return unregisterEverywhere(device, request);
  const isNew = !device.binding;
  await rebind(device, request, contacts);
  device.session.checkOpen();

  const { binding } = device;
  if (!binding) return { status: 200 };
  const seconds = Math.ceil((binding.expiresAt - Date.now()) / 1000);
  return {
    status: 200,
    headers: [['Contact', `<${binding.contact}>;expires=${Math.max(1, seconds)}`]],
    afterwards() {
      device.sender.start();
      if (isNew) for (const contact of device.contacts.all) announceRequest(device, contact);
    },
  };
}
