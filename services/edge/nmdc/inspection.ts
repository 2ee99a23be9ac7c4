import { asText, type Inspection } from '@partyline/edge-kit';
import type { Request } from './codec/index.ts';

export const inspect: Inspection<Request> = {
  received(request, hide) {
    if (request.kind === 'MyPass') return { ...request, password: hide() };
    // It could be a misspelt $MyPass.
    if (request.kind === 'unknown' || request.kind === 'malformed') return { ...request, rest: hide() };
    return request;
  },
  sent: (bytes) => asText(bytes) ?? bytes.toString('latin1'),
};
