// Handles MESSAGE requests from a client: RFC 3428.

import { malformed } from '@partyline/edge-kit';
import { nameKey, SERVER_NAME } from '@partyline/model';
import { parseUri } from '../codec/addresses.ts';
import type { Answer } from '../codec/answers.ts';
import type { Request } from '../codec/sip.ts';
import type { Device } from '../device.ts';
import { readContent } from '../mapping/content.ts';
import { readMessage } from '../mapping/messages.ts';
import { runCommand } from './approval.ts';

export async function receiveMessage(device: Device, request: Request): Promise<Answer> {
  const { user: name } = parseUri(request.uri);
  const content = readContent(request, 'text/plain');
  device.checkAuthor(content.envelope);
  const to = content.envelope?.to;
  if (to && parseUri(to).host !== 'anonymous.invalid') {
    const { user } = device.sip.localUri(to, device.flow);
    if (nameKey(user) !== nameKey(name)) throw malformed('The request and its body name different readers');
  }

  const { text, details } = readMessage(request, content);
  if (nameKey(name) === SERVER_NAME) {
    const outcome = await runCommand(device, text);
    return { status: 200, afterwards: () => device.notice(outcome) };
  }
  await device.session.tell({ name }, text, undefined, details);
  return { status: 200 };
}
