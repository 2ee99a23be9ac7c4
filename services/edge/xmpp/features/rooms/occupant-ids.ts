// XEP-0421: what tells one occupant from another across nicks and visits, without saying who they are.

import { hash } from 'node:crypto';
import { NS } from '../../namespaces.ts';
import { type Element, xml } from '../../xml/element.ts';

/** The room's id is random and no client is told it, so nobody can work out which user an occupant id stands for. */
export function occupantId(roomId: string, userId: string): Element {
  return xml('occupant-id', { xmlns: NS.occupantId, id: hash('sha256', roomId + userId, 'base64url').slice(0, 22) });
}
