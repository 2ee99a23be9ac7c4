import { Refusal, type Room, type RoomConfig, type RoomTopic } from '@partyline/model';

export interface RoomRow {
  id: string;
  name: string;
  head: number;
  config: RoomConfig;
  password: string | null;
  topic: RoomTopic | null;
  kept_by: string | null;
  created_at: number;
  destroyed_at: number | null;
}

export function toRoom({ id, name, config, password, topic, created_at }: RoomRow): Room {
  return { id, name, config, hasPassword: password !== null, topic, createdAt: created_at };
}

export function noSuchRoom(): Refusal {
  return new Refusal('not-found', 'There is no such room');
}
