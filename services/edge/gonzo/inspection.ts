import { hideMatches, type Inspection } from '@partyline/edge-kit';
import type { Frame } from './codec.ts';

/** Hides a secret conversation's key from the wire inspector. */
export const inspect: Inspection<Frame> = {
  received: (frame, hide) =>
    frame.kind === 'initiate' ? { ...frame, payload: hide(Buffer.from(frame.payload)) } : frame,
  sent: (bytes, hide) => hideMatches(String(bytes), /INITIATE_SECRET_COMMUNICATION\{(.*?)\}/g, hide),
};
