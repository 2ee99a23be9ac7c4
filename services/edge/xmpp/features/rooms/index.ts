// Multi-user chat (XEP-0045).

import type { XmppServer } from '../../server.ts';
import { roomAdmin } from './admin.ts';
import { roomAvatars } from './avatars.ts';
import { roomDiscovery } from './discovery.ts';
import { roomInvitations } from './invitations.ts';
import { roomOccupancy } from './occupancy.ts';
import { roomOwner } from './owner.ts';
import { roomRegistration } from './registration.ts';
import { roomRelay } from './relay.ts';
import { roomSpeech } from './speech.ts';
import { roomWhispers } from './whispers.ts';

export function rooms(xmpp: XmppServer): void {
  roomDiscovery(xmpp);
  roomOccupancy(xmpp);
  roomSpeech(xmpp);
  roomWhispers(xmpp);
  roomRelay(xmpp);
  roomInvitations(xmpp);
  roomRegistration(xmpp);
  roomAdmin(xmpp);
  roomOwner(xmpp);
  roomAvatars(xmpp);
}
