// Which status each refusal gets.

import { Refusal, type RefusalCode } from '@partyline/model';
import { Op, Status } from './codec.ts';

/** A refusal that the protocol has a status code for. */
export class StatusRefusal extends Refusal {
  constructor(readonly status: number) {
    super('invalid', `Status ${status}`);
  }
}

const STATUS_BY_CODE: Partial<Record<RefusalCode, number>> = {
  'bad-credentials': Status.wrongPassword,
  conflict: Status.roomNameTaken,
  forbidden: Status.denied,
  full: Status.roomFull,
  invalid: Status.badRoomName,
  'not-found': Status.noSuchRoom,
  'not-in-room': Status.notMember,
};

/** Undefined where no code says it. */
export function statusOf(refusal: Refusal, op: number): number | undefined {
  if (refusal instanceof StatusRefusal) return refusal.status;
  if (op === Op.login) return refusal.code === 'conflict' ? Status.userNameTaken : Status.badUserName;
  return op === Op.send && refusal.code === 'invalid' ? undefined : STATUS_BY_CODE[refusal.code];
}
