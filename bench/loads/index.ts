import type { Load } from '../measure.ts';
import { crowd, idle, login, soak } from './arrivals.ts';
import { direct, directCounts, latency, mixed, room, roomCounts } from './messages.ts';
import { tenfoldContacts, tenfoldHistory, tenfoldRooms, tenfoldUsers } from './tenfold.ts';

export const LOADS: Record<string, Load> = {
  direct,
  room,
  mixed,
  latency,
  login,
  idle,
  crowd,
  soak,
  'direct-counts': directCounts,
  'room-counts': roomCounts,
  'tenfold-users': tenfoldUsers,
  'tenfold-rooms': tenfoldRooms,
  'tenfold-contacts': tenfoldContacts,
  'tenfold-history': tenfoldHistory,
};
