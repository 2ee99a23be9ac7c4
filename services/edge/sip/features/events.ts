import { SipRefusal } from '../codec/answers.ts';
import { headerOf, parseValue } from '../codec/mime.ts';
import type { Request } from '../codec/sip.ts';

export const EVENT = 'presence';

/** Refuses a PUBLISH or SUBSCRIBE that is about anything but presence. */
export function checkEvent(request: Request): void {
  if (parseValue(headerOf(request, 'Event')).value === EVENT) return;
  throw new SipRefusal(489, `The only event package is ${EVENT}`, [['Allow-Events', EVENT]]);
}
