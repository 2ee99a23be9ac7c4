// The connection that looks up rooms by name. A room that does not exist is created only when someone enters it.

import { ByteReader, u8 } from '@partyline/edge-kit';
import { checkName, rooms } from '@partyline/model';
import { answer, type Client, type Handle, type Handlers } from '../client.ts';
import type { Snac } from '../codec/flap.ts';
import { Type } from '../codec/numbers.ts';
import { EXCHANGES, encodeExchange, encodeRoom, parseNewRoom, type RoomRef, readRoomRef } from '../codec/rooms.ts';
import { encodeTlvs, type Field } from '../codec/tlv.ts';

const Tag = { roomsAtOnce: 2, exchange: 3, room: 4 } as const;
const ROOMS_AT_ONCE = u8(100);

function encodeExchanges(exchanges: readonly number[]): Buffer {
  const fields = exchanges.map((exchange): Field => [Tag.exchange, encodeExchange(exchange, ROOMS_AT_ONCE)]);
  return encodeTlvs([[Tag.roomsAtOnce, ROOMS_AT_ONCE], ...fields]);
}

function describeExchange(client: Client, request: Snac): void {
  client.reply(request, Type.navigationReply, encodeExchanges([new ByteReader(request.body).u16()]));
}

function describeRoom(parse: (body: Buffer) => RoomRef): Handle<unknown> {
  return async (client, request) => {
    const { exchange, name } = parse(request.body);
    const found = await client.oscar.edge.bus.request(rooms.find, { name });
    if (!found) checkName(name);
    const room = encodeRoom({ exchange, name: found?.name ?? name }, found?.createdAt ?? Date.now());
    client.reply(request, Type.navigationReply, encodeTlvs([[Tag.room, room]]));
  };
}

export const navigationHandlers: Handlers = {
  [Type.navigationRightsRequest]: {
    stage: 'navigation',
    handle: answer(Type.navigationReply, encodeExchanges(EXCHANGES)),
  },
  [Type.exchangeRequest]: { stage: 'navigation', handle: describeExchange },
  [Type.roomRequest]: { stage: 'navigation', handle: describeRoom((body) => readRoomRef(new ByteReader(body))) },
  [Type.createRoom]: { stage: 'navigation', handle: describeRoom(parseNewRoom) },
};
