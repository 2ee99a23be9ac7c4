import { Refusal } from '@partyline/model';

/**
 * This is NATS's default limit. The in-process transport enforces it too, so that nothing works only in one process.
 */
export const MAX_PAYLOAD_BYTES = 1024 * 1024;

export type Unsubscribe = () => void;
export type Receiver = (payload: string, subject: string) => void;

/** Moves text between services, at most once. A failure to do so is the refusal `unavailable`. */
export interface Transport {
  /** Whether every service runs in this process. */
  readonly local: boolean;
  publish(subject: string, payload: string): void;
  /** Calls `receive` with each message. A subject that ends in `.*` matches any last part. */
  subscribe(subject: string, receive: Receiver): Unsubscribe;
  request(subject: string, payload: string, timeoutMs: number): Promise<string>;
  /** Answers requests. Each goes to just one of the processes that serve its subject. `answer` must not reject. */
  serve(subject: string, answer: (payload: string) => Promise<string>): Unsubscribe;
  /** Resolves once the broker has seen everything sent so far, subscriptions included. */
  flush(): Promise<void>;
  onReconnect(listener: () => void): Unsubscribe;
  close(): Promise<void>;
}

export function unavailable(): Refusal {
  return new Refusal('unavailable', 'The server is briefly unavailable; try again');
}
