import { u8, u16, u32 } from '@partyline/edge-kit';
import { join } from './tlv.ts';

const CLASS_ID = u16(1);
const WINDOW = 80;
const RESTED_GAP_MS = 6000;
const NOT_LIMITED = u8(0);

/**
 * One class for all `types`. Its levels are a client's average gap between commands, in milliseconds.
 * COMPAT: clients with version 1 of the generic family expect no time and state in it.
 */
export function encodeRates(types: number[], commandsPerSecond: number, version: number): Buffer {
  const limit = Math.ceil(1000 / commandsPerSecond);
  const [clear, alert, disconnect] = [limit + 2, limit + 1, 0];
  const levels = [WINDOW, clear, alert, limit, disconnect, RESTED_GAP_MS, RESTED_GAP_MS].map(u32);
  const state = version > 1 ? [u32(0), NOT_LIMITED] : [];
  return join(u16(1), CLASS_ID, ...levels, ...state, CLASS_ID, u16(types.length), ...types.map(u32));
}
