import { Refusal } from '@partyline/model';

/** NATS's default. The in-process transport keeps it too, so that nothing works only in one process. */
export const MAX_PAYLOAD_BYTES = 1024 * 1024;

export type Unsubscribe = () => void;
export type Receiver = (payload: string, subject: string) => void;

/** Moves text between services, at most once. A failure to do so is the refusal `unavailable`. */
export interface Transport {
  /** True when every service shares this process. */
  readonly local: boolean;
  publish(subject: string, payload: string): void;
  /** A subject that ends in `.*` stands for any last part. */
  subscribe(subject: string, receive: Receiver): Unsubscribe;
  request(subject: string, payload: string, timeoutMs: number): Promise<string>;
  /** Each request goes to one of those who serve its subject. `answer` must not reject. */
  serve(subject: string, answer: (payload: string) => Promise<string>): Unsubscribe;
  /** Resolves once the broker has seen everything sent so far, subscriptions included. */
  flush(): Promise<void>;
  onReconnect(listener: () => void): Unsubscribe;
  close(): Promise<void>;
}

export function unavailable(): Refusal {
  return new Refusal('unavailable', 'The server is briefly unavailable; try again');
}
