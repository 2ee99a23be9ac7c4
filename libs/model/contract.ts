// The three ways in which services talk. Each is a subject that carries its types along.

import type { Outcome } from './refusal.ts';

/** A request with one reply. It may be repeated, so it either reads or is idempotent. */
export interface Operation<Request, Reply> {
  readonly subject: string;
  /** Whether the operation removes something, and is refused as `not-found` when that is not there. */
  readonly removes?: boolean;
  readonly types?: { request: Request; reply: Reply };
}

export function operation<Request, Reply>(subject: string): Operation<Request, Reply> {
  return { subject: `partyline.${subject}` };
}

/** Declares an operation that removes something. If a repeat of it finds nothing to remove, it counts as done. */
export function removal<Request>(subject: string): Operation<Request, void> {
  return { ...operation<Request, void>(subject), removes: true };
}

/** Events for whoever listens. They may be lost, repeated or late. */
export interface Topic<Event> {
  readonly subject: string;
  readonly types?: { event: Event };
}

export function topic<Event>(subject: string): Topic<Event> {
  return { subject: `partyline.${subject}` };
}

export interface Command<Input, Output = void> {
  input: Input;
  output: Output;
}

export type CommandTable<Commands> = { [Kind in keyof Commands]: Command<unknown, unknown> };

export type AnyCommand<Commands extends CommandTable<Commands>> = {
  [Kind in keyof Commands]: { kind: Kind; input: Commands[Kind]['input'] };
}[keyof Commands];

export interface Batch<Commands extends CommandTable<Commands>> {
  /** The sender makes this id. With `number`, it lets the service recognize a batch that it has already stored. */
  laneId: string;
  number: number;
  commands: AnyCommand<Commands>[];
}

/** Commands that take effect exactly once and in the order sent, a batch at a time. */
export interface LaneOperation<Commands extends CommandTable<Commands>>
  extends Operation<Batch<Commands>, Outcome<unknown>[]> {
  readonly commands?: Commands;
}

export function lane<Commands extends CommandTable<Commands>>(subject: string): LaneOperation<Commands> {
  return operation(subject);
}

export interface Page<Item> {
  items: Item[];
  next: string | null;
}

export interface PageRequest {
  cursor?: string;
  limit?: number;
}

/** A stretch of a numbered log. Numbers up to `through` that are missing from it have been deleted. */
export interface LogPage<Entry> {
  entries: Entry[];
  through: number;
  head: number;
}

/** Selects stored messages. Without `newest`, the page holds the oldest that match. */
export interface HistoryQuery {
  after?: number;
  before?: number;
  since?: number;
  until?: number;
  newest?: boolean;
  limit?: number;
}

/** The entries are always oldest first. `more` says that further messages match, beyond the end that was cut. */
export interface HistoryPage<Entry> {
  entries: Entry[];
  more: boolean;
}
