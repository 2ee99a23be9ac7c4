export { Bus, internalError, type RequestOptions } from './bus.ts';
export { Lane } from './lane.ts';
export { LocalTransport } from './local.ts';
export { NatsTransport } from './nats.ts';
export { encodePayload, fitPayload, LIST_BUDGET_BYTES, READ_BUDGET_BYTES } from './payload.ts';
export { MAX_PAYLOAD_BYTES, type Receiver, type Transport, type Unsubscribe, unavailable } from './transport.ts';
export { Turns } from './turns.ts';
