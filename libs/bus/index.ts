export { Bus, internalError, type RequestOptions } from './bus.ts';
// A service that was written for an earlier release knows the semaphore by its former name.
export { KeyedSemaphore, KeyedSemaphore as Turns } from './keyed-semaphore.ts';
export { Lane } from './lane.ts';
export { LocalTransport } from './local.ts';
export { NatsTransport } from './nats.ts';
export { encodePayload, fitPayload, LIST_BUDGET_BYTES, READ_BUDGET_BYTES } from './payload.ts';
export { MAX_PAYLOAD_BYTES, type Receiver, type Transport, type Unsubscribe, unavailable } from './transport.ts';
