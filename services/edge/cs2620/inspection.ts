import type { Inspection } from '@partyline/edge-kit';
import type { Request } from './codec/requests.ts';

export const inspect: Inspection<Request> = {
  received: (request, hide) =>
    'digest' in request ? { ...request, digest: hide(Buffer.from(request.digest)) } : request,
  sent: () => undefined,
};
