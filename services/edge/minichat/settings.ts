import { encodingSetting, roomSetting } from '@partyline/edge-kit';
import { setting, type Values } from '@partyline/runtime';

const upTo = (max: number): { min: number; max: number } => ({ min: 0, max });

export const settings = {
  port: setting.port(9001, 'UDP port'),
  room: roomSetting,
  encoding: encodingSetting('utf-8'),
  greeting: setting.text('', 'Sent as message 0, which clients that count from 1 do not show'),
  maxClients: setting.integer(1000, 'The most clients on one process. One more evicts the longest idle'),
  countFromOneAfter: setting.integer(
    3,
    'A client counts from 1 once its message 1 has come this often without a 0. `0` never assumes so',
    upTo(1000),
  ),
  retransmitMs: setting.optional(
    setting.integer(500, 'Time before an unacknowledged message is sent again', { max: 60_000 }),
    'twice `maxDelayMs`, or 500 without it',
  ),
  retransmissions: setting.optional(
    setting.integer(10, 'How often that is done before the client is given up'),
    '10 + (`lossPercent` / 10)²',
  ),
  minDelayMs: setting.integer(0, 'Fault injection: the least delay of each datagram sent', upTo(30_000)),
  maxDelayMs: setting.integer(0, 'Fault injection: the greatest', upTo(30_000)),
  lossPercent: setting.integer(0, 'Fault injection: the share of datagrams that are not sent', upTo(100)),
};

export type Settings = Values<typeof settings>;
