// Approving who may see a user's presence. SIP has no request for that, so the question and the answer are messages
// from and to `server`.

import { firstWord } from '@partyline/edge-kit';
import { awaitsOwner, type Contact, Refusal, SERVER_NAME } from '@partyline/model';
import { uriFor } from '../codec/addresses.ts';
import type { DeviceContext } from '../device-context.ts';

const COMMANDS = new Map<string, (device: DeviceContext, name: string) => Promise<string>>([
  ['allow', ({ contacts }, name) => contacts.subscription(name, 'subscribed').then(() => `${name} may see you`)],
  ['deny', ({ contacts }, name) => contacts.subscription(name, 'unsubscribed').then(() => `${name} may not see you`)],
  ['remove', ({ contacts }, name) => contacts.remove({ name }).then(() => `${name} is no longer your contact`)],
]);

export function announceRequest(device: DeviceContext, contact: Contact): void {
  if (!awaitsOwner(contact) || !('name' in contact.address)) return;
  const { name } = contact.address;
  const server = uriFor('sip', SERVER_NAME, device.ownUri.authority);
  device.notice(`${name} asks to see when you are online. Write "allow ${name}" or "deny ${name}" to ${server}`);
}

/** Runs a command that the user has written to `server`, and returns the reply. */
export async function runCommand(device: DeviceContext, text: string): Promise<string> {
  const [word, rest] = firstWord(text.trim());
  const command = COMMANDS.get(word.toLowerCase());
  const name = rest.trim();
  if (!command || name === '') throw new Refusal('invalid', 'Write allow, deny or remove, and then a name');
  if (word.toLowerCase() !== 'remove' && !(await device.sip.edge.findUser({ name }))) {
    throw new Refusal('not-found', `Nobody is called ${name.slice(0, 100)}`);
  }
  return command(device, name);
}
